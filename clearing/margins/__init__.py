"""Computes initial margin from risk arrays, either for a book or before and after a run."""
