"""Many faults in one member's file, on a made-up market. Their figures come from a model in fractions.

`pytest -s` prints the share of faults that get the right cause.
"""

import random
from collections import Counter, defaultdict
from fractions import Fraction as F

import pytest

import clearing
from tests.model import to, up_one
from tests.sampling import sample
from tests.support import D, book, event, write

FINE, CENT, NICKEL = F(1, 10**4), F(1, 100), F(1, 20)
SPLIT, DIVIDEND = "[terms]\nshares_before = 1\nshares_after = ", "[terms]\ndividend = 6.5"
# A share's price, its lot, its event, and what that does: K, cash subtracted, contracts, the tick, and a class move.
SHARES = {
    "AAA": (11, 500, "coefficient", "k = 0.921077", F("0.921077"), 0, 1, FINE, 1),
    "BBB": (3, 1000, "coefficient", "k = 0.703297", F("0.703297"), 0, 1, FINE, 1),
    "CCC": (40, 100, "coefficient", "k = 0.984615", F("0.984615"), 0, 1, FINE, 1),
    "DDD": (20, 100, "split", f"{SPLIT}2", F(1, 2), 0, 1, FINE, 1),
    "EEE": (200, 100, "split", f'rulebook = "occ"\n{SPLIT}3', F(1, 3), 0, 3, CENT, 0),
    "FFF": (200, 3000, "extraordinary_dividend", f'rulebook = "nse"\n{DIVIDEND}', F(1), F("6.5"), 1, NICKEL, 0),
    "GGG": (10, 500, "basket", "[terms.basket]\nGGG = 1\nNEWCO = 0.1", F(1), 0, 1, FINE, 1),
}  # fmt: skip
EXPIRIES = ("2023-09-15", "2023-12-15", "2024-03-15")
COLUMNS = "member account isin class_symbol underlying kind expiry put_call strike lot settlement_price currency deliverable long short"  # noqa: E501


def text(value):
    return (
        f"{D(value.numerator) / value.denominator:f}" if isinstance(value, F) else str("" if value is None else value)
    )


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    rng, folder, series = random.Random(1), tmp_path_factory.mktemp("market"), []
    for share, (price, lot, type, body, *_) in SHARES.items():
        event(folder, body, id=share, type=type, underlying=share, cum_date="2023-06-09")
        for expiry in EXPIRIES:
            terms = {"class_symbol": share, "underlying": share, "expiry": expiry, "lot": F(lot), "currency": "EUR"}
            terms["deliverable"] = f"1 {share}"
            series.append(terms | {"kind": "future", "put_call": None, "strike": None, "settlement_price": F(price)})
            for strike in (F(price * step, 20) for step in range(14, 27)):
                for right in "CP":
                    premium = to(NICKEL, F(price * rng.randint(30, 200), 1000))
                    series.append(
                        terms | {"kind": "option", "put_call": right, "strike": strike, "settlement_price": premium}
                    )
    for number, row in enumerate(series):
        row["isin"] = f"S{number}"
    positions = [
        row | {"member": "M", "account": f"A{account}", "long": long, "short": short}
        for account in range(12)
        for row in rng.sample(series, 120)
        for long, short in [
            rng.choice([(rng.randint(1, 200), 0), (0, rng.randint(1, 200)), rng.sample(range(1, 99), 2)])
        ]
    ]

    def lines(rows, columns):
        return "\n".join(",".join(text(row[name]) for name in columns.split()) for row in rows)

    tables = book(
        folder,
        classes="\n".join(f"{s},{kind},{s},{SHARES[s][1]}" for s in SHARES for kind in ("option", "future")),
        series=lines(series, "isin class_symbol kind expiry put_call strike settlement_price"),
        positions=lines(positions, "member account isin long short"),
    )
    return clearing.run(tables, folder / "events", folder / "run").path, positions


def adjusted(row, k=None, less=None, mode="half_up"):
    share = row["underlying"]
    our_k, our_less, contracts, tick, moves = SHARES[share][4:]
    k, less = k or our_k, our_less if less is None else less
    price = row["settlement_price"] * k - (less if row["kind"] == "future" else 0)
    return row | {
        "class_symbol": up_one(row["class_symbol"]) if moves else share,
        "strike": row["strike"] and to(tick, row["strike"] * k - less, mode),
        "settlement_price": to(FINE if share == "EEE" else tick, price, mode),
        "lot": row["lot"] if contracts > 1 else to(1, row["lot"] / k, mode),
        "long": row["long"] * contracts,
        "short": row["short"] * contracts,
        "deliverable": "1 GGG + 0.1 NEWCO" if share == "GGG" else row["deliverable"],
    }


def with_fault(fault, cum, rng):
    """Their rows for one position, or None where this fault cannot befall it."""
    ex, (k, less) = adjusted(cum), SHARES[cum["underlying"]][4:6]
    other_k = to(F(1, 1000), k * rng.choice([F(97, 100), F(102, 100), F(105, 100)]))
    return {
        "not_adjusted": [cum],
        "adjusted_twice": [adjusted(ex)],
        "inverted_k": [adjusted(cum, 1 / k, -less)],
        "other_k": [adjusted(cum, other_k)] if k != 1 and (cum["strike"] or cum["underlying"] != "EEE") else None,
        "rounding": [adjusted(cum, mode="down")],
        "stale_class": [ex | {"class_symbol": cum["class_symbol"]}],
        "quantity": [ex | {"long": ex["long"] + rng.randint(1, 9)}],
        "wrong_sign": [ex | {"long": ex["short"], "short": ex["long"]}],
        "currency": [ex | {"currency": "USD"}],
        "deliverable": [ex | {"deliverable": f"1 {cum['underlying']} + 1 NEWCO"}],
        "missing": [],
        "unexpected": [ex, ex | {"account": f"X{cum['account']}"}],
    }[fault]


FAULTS = ("not_adjusted", "adjusted_twice", "inverted_k", "other_k", "rounding", "stale_class", "quantity")
FAULTS += ("wrong_sign", "currency", "deliverable", "missing", "unexpected")


@pytest.mark.slow
@pytest.mark.parametrize(
    "lacking",
    sample(["", "isin", "settlement_price underlying", "isin settlement_price underlying"], one_in=3),
    ids=lambda s: s or "none",
)
def test_every_fault_is_a_break_with_its_cause(lacking, market, tmp_path):
    (run, positions), tally = market, Counter()
    columns = [name for name in COLUMNS.split() if name not in lacking.split()]

    def shown(rows):
        return [",".join(text(row[name]) for name in columns) for row in rows]

    for seed in range(5):
        rng, rows, planted = random.Random(seed), [], {}
        for cum in positions:
            fault = rng.choice(FAULTS) if rng.random() < 0.2 else None
            faulty = with_fault(fault, cum, rng) if fault else None
            # In fewer columns a fault may not show at all, or be the very same row as the cum one.
            twins = [adjusted(cum), *([cum] if fault != "not_adjusted" else [])]
            if faulty is not None and all(shown(faulty) != shown([twin]) for twin in twins):
                planted[f"X{cum['account']}" if fault == "unexpected" else cum["account"], cum["isin"]] = fault
                rows += faulty
            else:
                rows.append(adjusted(cum))
        theirs = write(tmp_path / "theirs.csv", "\n".join([",".join(columns), *shown(rows)]) + "\n")
        tally += judged(run, theirs, planted)
    assert {fault for fault, *_ in tally} == set(FAULTS)
    assert share_right(tally) >= 0.99


def differential(cum, k=None):
    k = k or SHARES[cum["underlying"]][4]
    return to(CENT, (cum["long"] - cum["short"]) * cum["settlement_price"] * (cum["lot"] - to(1, cum["lot"] / k) * k))


@pytest.mark.slow
def test_every_fault_in_a_list_of_cash_is_a_break(market, tmp_path):
    (run, positions), tally = market, Counter()
    paying = [row for row in positions if row["kind"] == "option" and row["underlying"] in ("AAA", "BBB", "CCC")]
    for seed in range(5):
        rng, lines, planted = random.Random(seed), ["member,account,isin,long,short,currency,amount"], {}
        for cum in paying:
            right, k = differential(cum), SHARES[cum["underlying"]][4]
            more = cum | {"long": cum["long"] + rng.randint(10, 50)}
            faults = {
                "wrong_sign": ("EUR", -right),
                "not_adjusted": ("EUR", F(0)),
                "adjusted_twice": ("EUR", 2 * right),
                "inverted_k": ("EUR", differential(cum, 1 / k)),
                "other_k": ("EUR", differential(cum, to(CENT, k))),
                "rounding": ("EUR", right + CENT),
                "quantity": ("EUR", differential(more)),
                "currency": ("USD", right),
                "missing": None,
            }
            # On a few cents, every mistake looks like every other.
            fault = rng.choice(list(faults)) if rng.random() < 0.3 and abs(right) > F(1, 10) else None
            row = faults.get(fault, ("EUR", right))
            if row != ("EUR", right):
                planted[cum["account"], cum["isin"]] = fault
            position = "M,{account},{isin},{long},{short}".format(**(more if fault == "quantity" else cum))
            lines += [f"{position},{row[0]},{text(row[1])}"] if row else []
        tally += judged(run, write(tmp_path / "cash.csv", "\n".join(lines) + "\n"), planted)
    assert share_right(tally) >= 0.99


def judged(run, theirs, planted):
    """Each fault with the causes that it was given. Every fault must be a break, and nothing else."""
    found = defaultdict(set)
    for account, isin, cause in clearing.reconcile(run, theirs).breaks.select("account", "isin_cum", "cause").rows():
        found[account, isin].add(cause)
    assert {key: planted.get(key) or found[key] for key in found.keys() ^ planted.keys()} == {}
    return Counter((fault, *sorted(found[key])) for key, fault in planted.items())


def share_right(tally):
    right = sum(count for causes, count in tally.items() if causes[1:] == causes[:1])
    print(f"\n{right} of {tally.total()} right.", {key: n for key, n in tally.items() if key[1:] != key[:1]})
    return right / tally.total()
