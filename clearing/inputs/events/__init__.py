"""Reads event files, and chooses the events that one evening applies."""
