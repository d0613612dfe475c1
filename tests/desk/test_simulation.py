"""Sixty evenings against an independent upstream system. Each fault meets its guard, and no clean evening does."""

import re
from collections import Counter
from copy import deepcopy
from fractions import Fraction as F

import pytest

import clearing
from tests.desk.desks import notice
from tests.desk.market import DAYS, SHARES, Market, text
from tests.sampling import sample
from tests.support import refusal, write

EVENT_FAULTS = (
    "skipped",
    "early",
    "duplicate",
    "replaced",
    "withdrawn",
    "mistyped",
    "corrected",
    "misspelt",
    "late",
    "left_out",
    "wrong_figure",
    "deleted",
)
BOOK_FAULTS = ("repeated", "stale", "cut")


class Simulation:
    def __init__(self, seed, folder):
        self.market, self.folder, self.desk = Market(seed), folder, folder / "desk"
        self.random, self.met, self.books = self.market.random, Counter(), []
        self.owed = None
        """An evening that the scheduler skipped."""
        self.next_evening = None
        """A fault that shows only the evening after."""
        write(self.desk / "desk.toml", "whole_market = true")
        faults = self.random.sample([*EVENT_FAULTS, None, None], len(EVENT_FAULTS) + 2)
        self.events = {DAYS[4 + 4 * n]: (f"N{n}", SHARES[n % len(SHARES)], fault) for n, fault in enumerate(faults)}
        self.announced = {}

    def stopped(self, fault, code, book, day):
        told = refusal(clearing.eod, self.desk, book, day)
        assert code in re.findall(r"(?m)^(\w+): ", told), (fault, told)
        assert not (self.desk / "runs" / str(day)).exists()
        self.met[fault] += 1
        return told

    def clean(self, book, day, **more):
        run = clearing.eod(self.desk, book, day, **more)
        assert run.doubts == ()
        self.books.append(book)

    def key(self, day, id, share, type, terms, more=""):
        body = more + "\n[terms]\n" + "\n".join(f"{name} = {text(value)}" for name, value in terms.items())
        return notice(self.desk, body, id=id, type=type, underlying=share, cum_date=day)

    def evening(self, number, day):
        self.market.trade(day)
        book = self.market.write(self.folder / str(day))
        if (ahead := DAYS[min(number + 3, len(DAYS) - 1)]) in self.events and ahead not in self.announced:
            id, share, fault = self.events[ahead]
            self.announced[ahead] = self.market.announce(share)
            if fault != "left_out":
                self.key(ahead, id, share, *self.announced[ahead])
        if self.owed:
            self.stopped("skipped", "missed_event", book, day)
            self.clean(*self.owed)
        if self.next_evening:
            self.next_evening(book, day)
        self.owed = self.next_evening = None
        if day in self.events:
            self.event_evening(book, day)
        elif number > 2 and self.random.random() < 0.1:
            self.met["skipped quiet day"] += 1
        else:
            self.book_fault(number, day)
            self.clean(book, day)

    def book_fault(self, number, day):
        if number % 3 == 0 and len(self.books) > 3:
            fault = BOOK_FAULTS[number // 3 % 3]
            if fault == "cut":
                self.stopped(fault, "unbalanced", self.market.write(self.folder / "cut", cut=True), day)
            else:
                self.stopped(
                    fault,
                    "stale_book",
                    self.books[-1] if fault == "repeated" else self.random.choice(self.books[:-1]),
                    day,
                )

    def event_evening(self, book, day):
        (id, share, fault), (type, terms), cum = self.events[day], self.announced[day], self.market
        terms = terms | {"cum_price": cum.prices[share]}
        wrong = terms | {"cum_price": terms["cum_price"] * F(11, 10)}
        ex = cum.adjusted(day, share, type, terms)
        if fault == "mistyped":
            self.key(day, id, share, type, terms | {"cum_price": terms["cum_price"] * 10})
            self.stopped(fault, "implausible_price", book, day)
        elif fault == "misspelt":
            self.key(day, id, share + "X", type, terms)
            self.stopped(fault, "unknown_underlying", book, day)
        file = self.key(day, id, share, type, terms)
        if fault in ("left_out", "deleted"):
            file.unlink()
        elif fault == "early":
            self.stopped(fault, "already_adjusted", ex.write(self.folder / "early"), day)
        elif fault == "replaced":
            self.key(day, id, share, type, wrong | ({"held": F(1)} if "held" in terms else {}))
            self.key(day, f"{id}b", share, type, terms, f'replaces = "{id}"')
            self.met[fault] += 1
        elif fault == "withdrawn":
            write(self.desk / "events/later/w.toml", f'id = "W"\ntype = "withdrawal"\nreplaces = "{id}"')
            self.met[fault] += 1
            ex = cum
        elif fault in ("corrected", "wrong_figure"):
            self.key(day, id, share, type, wrong | ({"held": F(1)} if "held" in terms else {}))

        def duplicate(tomorrows, tomorrow):
            file = self.key(tomorrow, f"{id}-again", share, type, terms)
            self.stopped(fault, "repeated_event", tomorrows, tomorrow)
            file.unlink()

        def corrected(tomorrows, tomorrow):
            self.key(day, f"{id}b", share, type, terms, f'replaces = "{id}"')
            self.stopped(fault, "missed_event", tomorrows, tomorrow)
            self.clean(book, day, replace=True, value_date=DAYS[DAYS.index(day) + 3])

        def late(_, tomorrow):
            behind = deepcopy(cum)
            behind.trade(tomorrow)
            self.stopped(fault, "not_adjusted", behind.write(self.folder / "late"), tomorrow)

        def noticed(tomorrows, tomorrow):
            code = {"left_out": "unexplained_change", "wrong_figure": "event_contradicted", "deleted": "missed_event"}
            assert share in self.stopped(fault, code[fault], tomorrows, tomorrow)
            self.key(day, id, share, type, terms)
            self.clean(book, day, replace=True)

        follow_ups = {"duplicate": duplicate, "corrected": corrected, "late": late}
        self.next_evening = (follow_ups | dict.fromkeys(("left_out", "wrong_figure", "deleted"), noticed)).get(fault)
        if fault == "skipped":
            self.owed = (book, day)
        else:
            self.clean(book, day)
        self.market = ex


PAID = """
SELECT member, sum(amount) FROM (
    SELECT member, amount FROM rp_ms12 WHERE run NOT IN (SELECT run FROM corrections)
    UNION ALL SELECT member, amount FROM replaced_cash
    UNION ALL SELECT member, amount FROM corrections
) GROUP BY ALL
"""


@pytest.mark.slow
@pytest.mark.parametrize("seed", sample([1, 2], one_in=2))
def test_sixty_trading_days(seed, tmp_path):
    simulation = Simulation(seed, tmp_path)
    for number, day in enumerate(DAYS):
        simulation.evening(number, day)
    assert len(DAYS) == 60
    assert set(simulation.met) >= {*EVENT_FAULTS, *BOOK_FAULTS}
    paid = {member: F(amount) for member, amount in clearing.sql(simulation.desk, PAID).rows}
    assert paid == dict(simulation.market.cash)
    assert all(paid.values())
    status = clearing.status(simulation.desk, DAYS[-1])
    assert Counter(event.status for event in status.events) == {"applied": 13, "replaced": 2, "withdrawn": 1}
    ran = [day for day in DAYS if (simulation.desk / "runs" / str(day)).exists()]
    skipped_lately = [day for day in DAYS[DAYS.index(ran[-2]) : -1] if day not in ran]
    assert bool(status.warnings) == bool(skipped_lately)
    assert all("no run" in warning for warning in status.warnings)
