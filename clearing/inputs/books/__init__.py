"""Finds the tables of a book, reads them, and checks them against one another."""
