"""Works out the ex terms of every class and series. The plan opens no file and reads no position."""
