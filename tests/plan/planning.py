"""Plans an evening without making a run, which is several times quicker.

Under `scripts/test --full` every such evening is also run, so that the SQL checks it too. Those runs use DuckDB's
optimiser, as a large book's would.
"""

from dataclasses import dataclass
from unittest import mock

import clearing
from clearing.apply.cash import rates
from clearing.plan import make
from clearing.support.errors import Diagnostics
from clearing.verification import checks
from tests.sampling import FULL
from tests.support import book, event

HOUSE_WARNINGS = ("rulebook idem applies up to",)


@dataclass(frozen=True)
class Planned:
    tables: dict
    reasons: list
    warnings: tuple

    def table(self, name):
        return self.tables[name]

    def rows(self, name, columns):
        return self.tables[name].select(columns.split()).rows()

    def warns(self, words):
        return any(words in warning for warning in self.warnings)

    @property
    def baskets(self):
        """Return each class's ex basket as text, such as `1 ABC + 0.5 EUR`."""
        parts = {}
        for symbol, security, quantity in self.rows("after.deliverables", "class_symbol security quantity"):
            parts.setdefault(symbol, []).append(f"{quantity.normalize():f} {security}")
        return {symbol: " + ".join(texts) for symbol, texts in parts.items()}


def plan_events(book_folder, events, *, verify=False):
    """Return the plan for a book and its events. With `verify`, make the whole run, which the SQL then checks."""
    plans, build_tables = [], make._build_tables
    tiny_rows = checks.TINY_ROWS if verify else 0

    def recording(cum_book, *arguments):
        plans.append((cum_book, build_tables(cum_book, *arguments)))
        return plans[-1][1]

    with mock.patch.object(make, "_build_tables", recording), mock.patch.object(checks, "TINY_ROWS", tiny_rows):
        if verify or FULL:
            result = clearing.run(book_folder, events, dry_run=True)
        else:
            result = clearing.check(book_folder, events)
    ((cum_book, made),) = plans
    tables = {**made.reports, **{f"after.{name}": rows for name, rows in made.after.items()}}
    tables["cash_rates"] = rates(cum_book, made, Diagnostics())
    reasons = [outcome.reason and str(outcome.reason) for outcome in made.outcomes]
    warnings = tuple(text for text in result.warnings if not any(words in text for words in HOUSE_WARNINGS))
    return Planned(tables, reasons, warnings)


def plan(
    folder, body="k = 0.9", *, type="coefficient", underlying="ABC", cum_date="2024-06-14", verify=False, **tables
):
    """Return the plan for one event on the default book, with some tables replaced."""
    notice = event(folder, body, type=type, underlying=underlying, cum_date=cum_date)
    return plan_events(book(folder, **tables), notice, verify=verify)
