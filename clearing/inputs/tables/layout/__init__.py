"""Stage 2 of reading a table: decides the layout, from what the mapping states and what the cells show."""
