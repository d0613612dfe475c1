"""The guards, which check that the book and the events are the right ones for this evening. See `guard_list`."""
