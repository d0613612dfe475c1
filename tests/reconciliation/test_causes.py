"""A member's Saipem book with one fault in it gives one cause. Its figures come from the naive model."""

from fractions import Fraction as F

import pytest

import clearing
from tests.model import to, up_one
from tests.support import SAIPEM, D, book, cli, event, read_csv, refusal, write

pytestmark = pytest.mark.slow

K, TICK = F("0.703297"), F(1, 10**4)
SERIES = read_csv(SAIPEM[0] / "series.csv")
POSITIONS = read_csv(SAIPEM[0] / "positions.csv")


def text(value):
    return "" if value is None else f"{D(value.numerator) / value.denominator:f}"


def their_book(path, ks=(K,), moves=1, mode="half_up", isins=True, change=lambda rows: rows):
    terms = {}
    for row in SERIES:
        symbol, lot = row["class_symbol"], F(500 if row["class_symbol"] == "ENI" else 21)
        strike, price = F(row["strike"]) if row["strike"] else None, F(row["settlement_price"])
        for k in ks if symbol != "ENI" else ():
            strike, price, lot = strike and to(TICK, strike * k, mode), to(TICK, price * k, mode), to(1, lot / k, mode)
        for _ in range(moves if symbol != "ENI" else 0):
            symbol = up_one(symbol)
        terms[row["isin"]] = row | {
            "class_symbol": symbol,
            "strike": text(strike),
            "settlement_price": text(price),
            "lot": text(lot),
        }
    rows = change(
        [
            position | terms[position["isin"]] | {"underlying": "ENI" if position["isin"].endswith("64") else "SPM"}
            for position in POSITIONS
        ]
    )
    columns = [name for name in rows[0] if isins or name != "isin"]
    return write(
        path / "theirs.csv",
        "\n".join(",".join(line) for line in [columns, *([row[name] for name in columns] for row in rows)]),
    )


def first_with(**values):
    return lambda rows: [rows[0] | values, *rows[1:]]


@pytest.mark.parametrize("isins", [True, False])
@pytest.mark.parametrize(
    ("fault", "cause", "positions"),
    [
        ({}, None, 0),
        ({"ks": (), "moves": 0}, "not_adjusted", 15),
        ({"ks": ()}, "not_adjusted", 15),
        ({"ks": (K, K), "moves": 2}, "adjusted_twice", 15),
        ({"ks": (1 / K,)}, "inverted_k", 15),
        ({"ks": (F("1.421874"),)}, "inverted_k", 15),
        ({"ks": (F("0.71"),)}, "other_k", 15),
        ({"ks": (F("0.7033"),)}, "other_k", 12),
        ({"mode": "down"}, "rounding", 15),
        ({"change": first_with(strike="2.95")}, "rounding", 1),
        ({"moves": 0}, "stale_class", 15),
        ({"change": first_with(long="121")}, "quantity", 1),
        ({"change": lambda rows: rows[1:]}, "missing", 1),
        ({"change": lambda rows: [*rows, rows[0] | {"account": "C"}]}, "unexpected", 1),
        ({"change": lambda rows: [*rows, rows[0] | {"isin": "NEW", "strike": "7"}]}, "unexpected", 1),
        ({"change": first_with(settlement_price="0.9999")}, "unexplained", 1),
    ],
)
def test_one_fault_gives_one_cause(fault, cause, positions, isins, saipem, tmp_path):
    breaks = clearing.reconcile(saipem.path, their_book(tmp_path, isins=isins, **fault)).breaks
    assert set(breaks["cause"]) == {cause} - {None}
    assert breaks.select("member", "account", "sub_account", "series").n_unique() == positions
    if cause == "other_k":
        assert {F(k) for k in breaks["their_k"]} == set(fault["ks"])


def test_a_break_on_the_command_line(saipem, tmp_path):
    done = cli(
        "reconcile", saipem.path, their_book(tmp_path, change=first_with(long="118")), "--out", tmp_path / "breaks.csv"
    )
    (found,) = read_csv(tmp_path / "breaks.csv")
    assert done.returncode == 1
    assert [
        found[name] for name in ("member", "account", "isin_cum", "field", "expected", "actual", "difference", "cause")
    ] == ["01001", "F", "IT0000000015", "long", "120", "118", "-2", "quantity"]
    assert cli("reconcile", saipem.path, saipem.path / "after").returncode == 0


def test_a_members_own_book_is_compared_with_its_own_positions(saipem, tmp_path):
    own = their_book(tmp_path, change=lambda rows: [row for row in rows if row["member"] == "02002"])
    assert clearing.reconcile(saipem.path, own).breaks.is_empty()
    assert set(clearing.reconcile(saipem.path, own, member="01001").breaks["cause"]) == {"missing"}
    assert "has no member 1001" in refusal(clearing.reconcile, saipem.path, own, member="1001")


def test_the_cum_book_as_a_folder_is_not_adjusted_throughout(saipem):
    assert set(clearing.reconcile(saipem.path, SAIPEM[0]).breaks["cause"]) == {"not_adjusted"}


def differentials(path, k=K, scale=1, change=lambda rows: rows):
    prices = {row["isin"]: F(row["settlement_price"]) for row in SERIES[:3]}
    rows = [
        [
            p["member"],
            p["account"],
            p["sub_account"],
            p["isin"],
            scale * to(F(1, 100), (int(p["long"]) - int(p["short"])) * prices[p["isin"]] * (21 - to(1, 21 / k) * k)),
        ]
        for p in POSITIONS
        if p["isin"] in prices
    ]
    return write(
        path / "cash.csv",
        "member,account,sub_account,isin,amount\n"
        + "\n".join(",".join([*row[:4], text(F(row[4]))]) for row in change(rows)),
    )


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({}, None),
        ({"scale": 0}, "not_adjusted"),
        ({"scale": 2}, "adjusted_twice"),
        ({"scale": -1}, "wrong_sign"),
        ({"k": 1 / K}, "inverted_k"),
        ({"k": F("0.71")}, "other_k"),
        ({"change": lambda rows: [[*rows[0][:4], "-9.65"], *rows[1:]]}, "rounding"),
        ({"change": lambda rows: [[*rows[0][:4], "-8.04"], *rows[1:]]}, "quantity"),
        ({"change": lambda rows: rows[1:]}, "missing"),
        ({"change": lambda rows: [*rows, ["01001", "F", "", "IT0000000049", 5]]}, "unexpected"),
    ],
)
def test_a_list_of_differentials(fault, cause, saipem, tmp_path):
    assert set(clearing.reconcile(saipem.path, differentials(tmp_path, **fault)).breaks["cause"]) == {cause} - {None}


def test_run_against_run_gives_the_correcting_cash(tmp_path):
    applied = clearing.run(book(tmp_path), event(tmp_path), tmp_path / "applied")
    right = clearing.run(book(tmp_path), event(tmp_path, 'k = 0.7\nreplaces = "E1"', id="E2"), tmp_path / "right")
    # 7 × 1.25 × (500 − 556 × 0.9) = −3.50, and 7 × 1.25 × (500 − 714 × 0.7) = 1.75
    for pair, k in (((applied, right), "0.7"), ((right, applied), "0.9")):
        result = clearing.reconcile(*(run.path for run in pair))
        assert [(c.member, c.settled, c.due, c.correction) for c in result.corrections] == [
            ("A", D("-3.50"), D("1.75"), D("5.25")),
            ("B", D("3.50"), D("-1.75"), D("-5.25")),
        ]
        assert set(result.breaks.select("cause", "their_k").rows()) == {("other_k", k)}


def test_strikes_that_collided_are_compared_as_one(tmp_path):
    tables = {
        "series": "A,ABC,option,2024-09-20,C,1.0001,1\nB,ABC,option,2024-09-20,C,1.0002,1",
        "positions": "M,F,A,1,0\nM,F,B,2,0",
    }
    result = clearing.run(book(tmp_path, **tables), event(tmp_path, "k = 0.1"), tmp_path / "run")
    theirs = (
        "member,account,class_symbol,kind,expiry,put_call,strike,lot,long,short\n"
        "M,F,ABC1,option,2024-09-20,C,0.1,5000,3,0\n"
    )
    assert clearing.reconcile(result.path, write(tmp_path / "theirs.csv", theirs)).breaks.is_empty()


STRIKES = {"ABC": (8, 10, 16, 20), "ABC1": (8, 10, 16, 20)}
LOTS = {"ABC": 500, "ABC1": 531}
TWO_CLASSES = [(f"{symbol}-{strike}", symbol, strike) for symbol in STRIKES for strike in STRIKES[symbol]]


@pytest.fixture(scope="module")
def two_classes(tmp_path_factory):
    folder, series = tmp_path_factory.mktemp("two-classes"), TWO_CLASSES
    tables = {
        "classes": "\n".join(f"{symbol},option,ABC,{lot}" for symbol, lot in LOTS.items()),
        "series": "\n".join(f"{isin},{symbol},option,2024-09-20,C,{strike},1.25" for isin, symbol, strike in series),
        "positions": "\n".join(f"M,F,{isin},{37 * strike},0" for isin, _, strike in series),
    }
    return clearing.run(book(folder, **tables), event(folder, "k = 0.953612"), folder / "run")


@pytest.mark.parametrize(
    ("k", "moves", "strike_tick", "cause"),
    [
        ("0.953612", 1, TICK, None),
        ("0.95", 1, TICK, "other_k"),
        ("0.953612", 0, TICK, "stale_class"),
        ("0.953612", 1, F(1, 100), "rounding"),
    ],
)
@pytest.mark.parametrize("by", ["isin", "terms"])
def test_differentials_with_one_fault(k, moves, strike_tick, cause, by, two_classes, tmp_path):
    lines = ["member,account,amount," + ("isin" if by == "isin" else "class_symbol,expiry,put_call,strike")]
    for isin, symbol, strike in TWO_CLASSES:
        amount = to(F(1, 100), 37 * strike * F("1.25") * (LOTS[symbol] - to(1, LOTS[symbol] / F(k)) * F(k)))
        terms = f"{up_one(symbol) if moves else symbol},2024-09-20,C,{text(to(strike_tick, strike * F(k)))}"
        lines.append(f"M,F,{text(amount)},{isin if by == 'isin' else terms}")
    breaks = clearing.reconcile(two_classes.path, write(tmp_path / "theirs.csv", "\n".join(lines) + "\n")).breaks
    expected = (
        {(cause, k if cause == "other_k" else None)} if cause == "other_k" or (cause and by == "terms") else set()
    )
    assert set(breaks.select("cause", "their_k").rows()) == expected


FLAT = "member,account,class_symbol,underlying,kind,expiry,put_call,strike,lot,settlement_price,long,short\n"


def test_a_run_from_a_file_without_isins_agrees_with_one_that_has_them(tmp_path):
    ours = clearing.run(book(tmp_path, positions="A,F,C1,7,0"), event(tmp_path), tmp_path / "ours")
    flat = write(tmp_path / "flat.csv", FLAT + "A,F,ABC,ABC,option,2024-09-20,C,10,500,1.25,7,0\n")
    theirs = clearing.run(flat, event(tmp_path), tmp_path / "theirs")
    assert clearing.reconcile(ours.path, theirs.path).breaks.is_empty()


def test_a_lot_alone_follows_the_k_that_fuller_series_show(tmp_path):
    # 500 ÷ 0.81 is 617, and K = 0.9 twice is 618. With 0.8095 it is 618 too.
    result = clearing.run(book(tmp_path, positions="A,F,C1,7,0\nA,F,F1,0,3"), event(tmp_path), tmp_path / "run")
    theirs = FLAT + "A,F,ABC1,ABC,option,2024-09-20,C,8.095,618,1.0119,7,0\nA,F,ABC1,ABC,future,2024-09-20,,,618,,0,3\n"
    breaks = clearing.reconcile(result.path, write(tmp_path / "theirs.csv", theirs)).breaks
    assert set(breaks.select("cause", "their_k").rows()) == {("other_k", "0.8095")}


def test_the_exported_differentials_reconcile_without_a_word(saipem, tmp_path):
    clearing.export(saipem.path, "csv", tmp_path)
    result = clearing.reconcile(saipem.path, tmp_path / "rp_mc10.csv")
    assert (result.breaks.height, result.warnings) == (0, ())
