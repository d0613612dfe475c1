"""Compares a member's figures with a run, and names the likely cause of each difference (a break).

Two sides are compared:

- The `Reference` is the run, or a pack of reports exported from the run. Its figures are the expected ones.
- The `Statement` is what is checked: a member's book or list of cash, the exchange's next book, or another run. The
  docstrings say "the member" for whoever supplied the statement.

Tables in this package share some column names. `series` identifies a series of the run by its ISIN after the evening,
and `key` identifies a series of the statement. Where both sides stand in one row, `strike` is the run's adjusted
strike, `strike_cum` the run's strike before the evening and `strike_stated` the statement's, and so on for each term.
"""
