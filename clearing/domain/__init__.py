"""The business types, such as book, event and rulebook, and the arithmetic of an adjustment. Nothing here does I/O."""
