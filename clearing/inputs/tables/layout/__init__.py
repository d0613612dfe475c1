"""Stage 2 of reading a table: decides how it is written, such as its decimal mark, from the mapping or the data."""
