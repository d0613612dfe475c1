"""Stage 3 of reading a table: converts the raw values to numbers, dates and so on, and checks the resulting rows."""
