"""Reads one table in three stages: get the raw values, decide how they are written, and convert them to types."""
