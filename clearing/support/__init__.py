"""Provides general tools that know nothing of clearing: exact arithmetic, errors, messages, files and DuckDB."""
