"""Compares a member's figures with a run, and names the likely cause of each difference (a break).

Two sides are compared:

- The `Reference` is the run, or a pack of reports exported from the run. Its figures are the expected ones.
- The `Statement` is what is checked: a member's book or list of cash, the exchange's next book, or another run. The
  docstrings say "the member" for whoever supplied the statement.

The tables use the column names that `clearing.comparison` describes: `series`, `key`, and the suffix `_stated`.
"""
