"""Accepts a book that is not in files of ours: tables in Python, Arrow streams from a database, or a DuckDB file."""
