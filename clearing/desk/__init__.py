"""A desk: a folder that keeps the events and runs of many evenings, and the commands that work on it."""
