"""A seeded desk whose events are corrected again and again, checked after every step against a model of its cash.

Everything is made up. The model shares no code with the product.
"""

import random
import shutil
from collections import Counter
from datetime import date, timedelta
from decimal import ROUND_HALF_UP

import pytest

import clearing
from tests.sampling import sample
from tests.support import D, book, event, read_csv, write

pytestmark = pytest.mark.slow

EVENINGS = {date(2023, 3, 6): "ABC", date(2023, 3, 7): "XYZ"}
SETTLEMENT_LAG = timedelta(days=2)
VALUE_DATES = [date(2023, 3, day) for day in (14, 14, 15, 16)]
CLASSES = {"ABC": ("ABC", 500, "EUR"), "ABCU": ("ABC", 100, "USD"), "XYZ": ("XYZ", 250, "EUR")}
HOLDERS = [("A", "F"), ("A", "C"), ("B", "F")]


def rounded(value, tick):
    return value.quantize(D(tick), ROUND_HALF_UP)


def nonzero(totals):
    return {key: amount for key, amount in totals.items() if amount}


def add_up(pairs):
    totals = Counter()
    for key, amount in pairs:
        totals[key] += D(amount)
    return nonzero(totals)


class Model:
    """The book, and each movement of cash as (evening, value date, member, account, isin, currency, amount)."""

    def __init__(self, rng):
        self.prices = {(symbol, n): D(rng.randint(50, 400)) / 100 for symbol in CLASSES for n in (1, 2)}
        self.contracts = {
            (*holder, *series): rng.choice([-1, 1]) * rng.randint(1, 900)
            for holder in HOLDERS
            for series in self.prices
        }
        self.movements = []

    def write_book(self, folder):
        classes = (f"{symbol},option,{share},{lot},{currency}" for symbol, (share, lot, currency) in CLASSES.items())
        series = (f"{s}-{n},{s},option,2023-12-15,C,{10 * n},{price}" for (s, n), price in self.prices.items())
        positions = (f"{m},{a},{s}-{n},{max(q, 0)},{max(-q, 0)}" for (m, a, s, n), q in self.contracts.items())
        header = "class_symbol,kind,underlying,lot,currency"
        return book(
            folder, classes="\n".join([header, *classes]), series="\n".join(series), positions="\n".join(positions)
        )

    def due(self, share, k):
        due = {}
        for (member, account, symbol, n), contracts in self.contracts.items():
            underlying, lot, currency = CLASSES[symbol]
            if underlying == share:
                lost = self.prices[symbol, n] * (lot - rounded(lot / k, "1") * k)
                due[member, account, f"{symbol}-{n}", currency] = rounded(contracts * lost, "0.01")
        return due

    def apply(self, evening, k, value_date):
        """With no value date the cash starts afresh. With one, what was paid stays and the rest is added."""
        if value_date is None:
            self.movements = [each for each in self.movements if each[0] != evening]
        paid = add_up((each[2:6], each[6]) for each in self.movements if each[0] == evening)
        for position, amount in self.due(EVENINGS[evening], k).items():
            day = value_date or evening + SETTLEMENT_LAG
            self.movements.append((evening, day, *position, amount - paid.get(position, 0)))

    def by_day(self, evening=None, member=None):
        chosen = (each for each in self.movements if evening in (None, each[0]) and member in (None, each[2]))
        return add_up(((str(each[1]), each[2], each[5]), each[6]) for each in chosen)


def ledger_of(desk):
    result = clearing.sql(desk, "FROM cash_ledger")
    entries = [dict(zip(result.columns, row, strict=True)) for row in result.rows]
    by_id = {entry["entry_id"]: entry for entry in entries}
    assert len(by_id) == len(entries)
    return by_id


def by_day(rows):
    return add_up(((str(row["value_date"]), row["member"], row["currency"]), row["amount"]) for row in rows)


def check_outputs_agree(desk, model, ledger, today):
    assert by_day(ledger.values()) == model.by_day()
    for name, day_column in (("cash_due", 0), ("differentials_by_member", 1)):
        rows = clearing.sql(desk, name=name).rows
        totals = add_up(((str(row[day_column]), *row[day_column + 1 : day_column + 3]), row[-1]) for row in rows)
        assert totals == model.by_day(), name
    payments = add_up(
        ((str(p.settlement_date), p.member, p.currency), p.amount) for p in clearing.status(desk, today).cash
    )
    assert payments == {key: amount for key, amount in model.by_day().items() if key[0] >= str(today)}


def check_member_reconciles(run, evening, model, folder, form, language):
    """Member A holds only its latest pack. Its true statement agrees, and one that also settles RP-MC10 does not."""
    pack = folder / "pack"
    clearing.export(run, form, pack, member="A", lang=language)
    if (form, language) == ("csv", "en"):
        assert by_day(read_csv(pack / "cash_ledger.csv")) == model.by_day(evening, "A")

    def breaks(movements):
        lines = [
            "value_date,member,account,isin_cum,currency,amount",
            *(",".join(map(str, each)) for each in movements),
        ]
        return clearing.reconcile(pack, write(folder / "cash.csv", "\n".join(lines) + "\n")).breaks

    mine = [each[1:] for each in model.movements if each[0] == evening and each[2] == "A"]
    assert breaks(mine).is_empty()
    totals = add_up((each[1:5], each[5]) for each in mine)
    settled_again = [(evening + SETTLEMENT_LAG, *position, amount) for position, amount in totals.items()]
    assert breaks([*mine, *settled_again]).filter(field="amount").height == len(totals) > 0


@pytest.mark.parametrize(
    ("seed", "dated_steps"),
    sample([(1, [(False, False, True, True), (False, True)]), (2, [(False, True), (False, True, True)])], one_in=2),
)
def test_the_ledger_holds_through_corrections_of_corrections(seed, dated_steps, tmp_path):
    rng, desk = random.Random(seed), tmp_path / "desk"
    model = Model(rng)
    tonight, ledger, today = model.write_book(tmp_path), {}, min(EVENINGS)
    forms = [("csv", "en"), ("run", "en"), ("xlsx", "it"), ("csv", "it"), ("csv", "en"), ("xlsx", "en")]
    for (evening, share), steps in zip(EVENINGS.items(), dated_steps, strict=True):
        value_dates = sorted(rng.sample(VALUE_DATES, sum(steps)))
        for step, is_dated in enumerate(steps):
            k, value_date = D(rng.randint(700_000, 990_000)) / 10**6, value_dates.pop(0) if is_dated else None
            event(desk, f"k = {k}", id=share, underlying=share, cum_date=evening)
            run = clearing.eod(
                desk, tonight, evening, replace=step > 0, value_date=value_date, accept="stale_book"
            ).path
            model.apply(evening, k, value_date)
            if is_dated:  # A value date is given only once the evening's cash has been paid.
                today = evening + SETTLEMENT_LAG + timedelta(days=1)

            earlier, ledger = ledger, ledger_of(desk)
            paid = {id: entry for id, entry in earlier.items() if is_dated or entry["business_date"] != evening}
            assert {id: ledger.get(id) for id in paid} == paid

            tonights = (entry for entry in ledger.values() if entry["business_date"] == evening)
            position = ("member", "account", "isin_cum", "currency")
            assert add_up((tuple(map(e.get, position)), e["amount"]) for e in tonights) == nonzero(model.due(share, k))

            check_outputs_agree(desk, model, ledger, today)
            check_member_reconciles(run, evening, model, tmp_path / f"{share}-{step}", *forms.pop(0))
        tonight = shutil.copytree(run / "after", tmp_path / f"after-{share}")
    assert clearing.verify(desk).passed
