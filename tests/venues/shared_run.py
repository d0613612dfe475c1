"""Runs many independent cases as one evening, each on a share of its own, because a run costs about a second."""

from dataclasses import dataclass

import polars as pl

import clearing
from tests.support import book, event, table


@dataclass(frozen=True)
class Case:
    """An event and the rows of its book. `@` in a symbol or an ISIN stands for the case's own share."""

    type: str
    body: str
    classes: str = "@,option,@,500\n@,future,@,500"
    series: str = "@C1,@,option,2024-09-20,C,10,1.25\n@F1,@,future,2024-09-20,,,10.5"
    positions: str = "A,F,@C1,7,0\nB,C,@C1,0,7\nA,F,@F1,0,3\nB,C,@F1,3,0"


class SharedRun:
    def __init__(self, folder, cases):
        """Run a dictionary of cases. Its keys name the cases in the other methods."""
        self.shares = {key: f"S{chr(65 + n // 26)}{chr(65 + n % 26)}" for n, key in enumerate(cases)}
        for key, case in cases.items():
            share = self.shares[key]
            event(folder, case.body.replace("@", share), id=share, type=case.type, underlying=share)
        tables = {
            name: "\n".join(getattr(case, name).replace("@", self.shares[key]) for key, case in cases.items())
            for name in ("classes", "series", "positions")
        }
        self.result = clearing.run(book(folder, **tables), folder / "events", folder / "run")

    def event(self, key):
        return next(found for found in self.result.events if found.id == self.shares[key])

    def report(self, key, name):
        return table(self.result, name).filter(pl.col("event_id") == self.shares[key])

    def rows(self, key, name, columns):
        return self.report(key, name).select(columns.split()).rows()

    def series_map(self, key):
        """Return a case's rows of `series_map` by cum ISIN, without the share that `@` stood for."""
        found = self.report(key, "series_map").to_dicts()
        return {row["isin_cum"].removeprefix(self.shares[key]): row for row in found}
