"""Applies a plan to the positions and deposits, and writes the adjusted book and the reports."""
