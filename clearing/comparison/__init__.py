"""Compares the series of a run with the series of another book: pairs them up, and says what changed and why.

`eod` uses this on tonight's book, and `reconcile` on a member's book or the exchange's. The docstrings say "the member"
or "the exchange" for whoever supplied the other book.

In this package's tables, `series` identifies a series of the run by its ISIN after the evening, and `key` identifies a
series of the other book. Where both stand in one row, `strike` is the run's adjusted strike, `strike_cum` the run's
strike before the evening and `strike_stated` the other book's, and so on for each term.
"""
