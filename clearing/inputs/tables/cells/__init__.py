"""Stage 1 of reading a table: gets the raw values out of a file, and removes non-data rows such as totals."""
