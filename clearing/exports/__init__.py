"""Exports a run's reports as CSV files, a workbook, fixed-width text, a sign-off page or a member's own run."""
