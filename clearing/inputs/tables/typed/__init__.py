"""Stage 3 of reading a table: converts the cells to typed rows by the layout, and checks those rows."""
