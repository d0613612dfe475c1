"""Converts the public files of a venue into a book. Each venue's file format has its own module."""
