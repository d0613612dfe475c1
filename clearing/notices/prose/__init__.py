"""Parses notices in Italian or English by matching known phrases, and reports each sentence that is not understood."""
