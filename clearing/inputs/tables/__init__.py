"""Reads one table in three stages: get the cells, decide the layout, and convert the cells by that layout."""
