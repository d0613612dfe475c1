"""Answers questions about finished runs: `sql` queries their tables, and `explain` shows one series' arithmetic."""
