"""Stage 1 of reading a table: gets the cells out of a file, and sets aside the rows that are not records."""
