import shutil
from collections import defaultdict
from fractions import Fraction as F

import polars as pl
import pytest

import clearing
from clearing.domain.book_tables import SCENARIOS
from tests.model import to
from tests.support import D, book, cli, event, read_csv, refusal, table, write

HEADER = f"isin,{','.join(SCENARIOS)},short_adjustment"
FUTURE = "-1,-0.8,-0.6,-0.4,-0.2,0.2,0.4,0.6,0.8,1,0"
CALL = "-0.5,-0.45,-0.35,-0.25,-0.1,0.1,0.3,0.4,0.6,0.8,0.9"
TABLES = {
    "classes": """
        class_symbol,kind,underlying,lot,class_group,product_group,settlement,offset,spot_spread_rate,spread_rate,minimum_rate
        ABC,option,ABC,100,ABC,G,physical,50,0,0,2
        ABC,future,ABC,100,ABC,G,physical,50,7,5,2
        2ABC,future,ABC,100,ABC,G,cash,50,7,5,2
        XYZ,future,XYZ,100,XYZ,G,cash,50,7,5,2
    """,
    "series": """
        C,ABC,option,2024-09-20,C,10,1.25
        F,ABC,future,2024-09-20,,,10
        LATER,ABC,future,2024-12-20,,,10
        CASH,2ABC,future,2024-09-20,,,10
        X,XYZ,future,2024-09-20,,,10
    """,
    "risk_arrays": "\n".join([HEADER, f"C,{CALL}", *(f"{isin},{FUTURE}" for isin in ("F", "LATER", "CASH", "X"))]),
}
FIGURES = ["premium_margin", "additional_margin", "worst_scenario", "total_margin"]


@pytest.mark.parametrize(
    ("positions", "deposits", "margin"),
    [
        ("A,F,C,0,10", "", (1250, 900, "up5", 2150)),  # the short-option adjustment, 0.9, in place of 0.8
        ("A,F,C,10,0", "", (-1250, 500, "down5", -750)),
        ("A,F,C,4,10", "", (750, 540, "up5", 1290)),
        ("A,F,F,3,0\nA,F,CASH,0,3", "", (0, 0, None, 0)),  # classes of one class group offset in full
        ("A,F,F,3,0\nA,F,X,0,3", "", (0, 150, "down5", 150)),  # another class group's gain counts for half
        ("A,F,C,0,10", "A,F,ABC,799", (375, 270, "up5", 645)),  # 7 calls are covered
        ("A,F,C,0,2\nA,F,F,0,3", "A,F,ABC,400", (0, 100, "up5", 100)),  # calls first, then 2 of the futures
        ("A,F,CASH,0,3", "A,F,2ABC,400", (0, 300, "up5", 300)),  # shares cover no cash-settled future
    ],
)
def test_margin_by_hand(positions, deposits, margin, tmp_path):
    assert clearing.margin(book(tmp_path, **TABLES, positions=positions, deposits=deposits)).rows.select(
        FIGURES
    ).rows() == [margin]


def test_straddle_and_minimum_are_estimates_outside_the_total(tmp_path):
    done = cli("margin", book(tmp_path, **TABLES, positions="A,F,F,5,0\nA,F,LATER,0,3"), "--out", tmp_path / "m.csv")
    (row,) = read_csv(tmp_path / "m.csv")
    # 3 spreads: 3 spot legs at 7 and 3 others at 5. Net 2 contracts at 2.
    assert (row["straddle_estimate"], row["minimum_estimate"], row["total_margin"]) == ("36.00", "4.00", "200.00")
    assert "Left out of the total: futures straddle margin and minimum margin" in done.stdout


@pytest.mark.slow
def test_a_held_series_with_no_array_is_an_error(tmp_path):
    folder = book(tmp_path, **TABLES | {"risk_arrays": f"{HEADER}\nC,{CALL}"}, positions="A,F,C,1,0\nA,F,F,1,0")
    assert "series.csv:3: series F is held but has no risk array" in refusal(clearing.margin, folder)
    assert "series F is held" in refusal(clearing.margin, clearing.run(folder, event(tmp_path), tmp_path / "run").path)


@pytest.mark.slow
def test_the_change_across_a_run_by_cause(tmp_path):
    folder = book(tmp_path, **TABLES, positions="A,F,C,0,10", deposits="A,F,ABC,500")
    result = clearing.run(folder, event(tmp_path, "k = 0.33333"), tmp_path / "run")
    assert table(result, "after.risk_arrays").select("up5", "indicative").rows()[::4] == [
        (D("0.266664"), True),
        (1, False),
    ]
    # Before: 5 uncovered × 100 × (1.25 + 0.9). The lot of 300 is worth 99.999 cum shares: 624.99 + 450.00.
    # The price 0.4166625 became 0.4167: 625.05. Then 500 shares cover 1 contract: 9 × 300 × (0.4167 + 0.299997).
    columns = [
        "total_margin_before",
        "change_lot",
        "change_price",
        "change_cover",
        "change_parameters",
        "total_margin",
        "change",
    ]
    margins = clearing.margin(result.path)
    assert margins.accounts.select(columns).rows() == [
        (1075, D("-0.01"), D("0.06"), D("860.03"), 0, D("1935.08"), D("860.08"))
    ]
    assert "Indicative" in margins.notes[-1]
    new = clearing.margin(result.path, parameters=write(tmp_path / "new.csv", f"{HEADER}\nC,{CALL}\n"))
    assert new.accounts.select("change_cover", "change_parameters").rows() == [
        (D("860.03"), D("1620.01"))
    ]  # 2430 − 809.99
    assert "Indicative" not in new.notes[-1]
    clearing.export(result.path, "csv", tmp_path / "out")
    assert read_csv(tmp_path / "out" / "margin.csv")[0]["change_cover"] == "860.03"
    assert "860.03" in clearing.export(result.path, "html", tmp_path / "out").files[0].read_text()


@pytest.mark.slow
def test_a_close_out_releases_its_margin(tmp_path):
    closing = event(tmp_path, "[terms.fair_values]\nX = 10", type="close_out", underlying="XYZ")
    result = clearing.run(book(tmp_path, **TABLES, positions="A,F,X,2,0"), closing, tmp_path / "run")
    assert clearing.margin(result.path).accounts.select("change_close_out", "total_margin").rows() == [(-200, 0)]


def test_two_real_series(idem, tmp_path):
    folder = shutil.copytree(idem, tmp_path / "book")
    write(folder / "positions.csv", "member,account,isin,long,short\nA,F,IT0012071350,0,10\nB,F,IT0012059322,4,0\n")
    assert clearing.margin(folder).rows.select(FIGURES[:3]).rows() == [
        (D("2352.50"), D("5906.77"), "up5"),
        (0, D("2868.25"), "down5"),
    ]


def held(folder):
    series, classes, arrays, positions = (
        pl.read_parquet(folder / f"{name}.parquet") for name in ("series", "classes", "risk_arrays", "positions")
    )
    return positions.join(series, on="isin").join(classes, on=["class_symbol", "kind"]).join(arrays, on="isin")


def test_one_member_of_the_real_market_against_a_naive_model(idem_held):
    premiums, losses = defaultdict(F), defaultdict(lambda: defaultdict(F))
    for row in held(idem_held).filter(member="M0001").filter(pl.col("product_group") != "1EN").to_dicts():
        key, owed = (
            (row["account"], row["sub_account"], row["product_group"]),
            (row["short"] - row["long"]) * F(row["lot"]),
        )
        premiums[key] += owed * F(row["settlement_price"]) * (row["kind"] == "option")
        adverse = {"C": "up5", "P": "down5"}.get(row["put_call"]) if owed > 0 else None
        for name in SCENARIOS:
            losses[key][name] += owed * F(row["short_adjustment" if name == adverse else name])
    rows = (
        clearing.margin(idem_held).rows.filter(member="M0001").filter(pl.col("product_group") != "1EN")
    )  # two class groups
    found = {
        tuple(row[:3]): row[3:] for row in rows.select("account", "sub_account", "product_group", *FIGURES[:2]).rows()
    }
    assert len(found) > 100
    assert found == {
        key: (to(F(1, 100), premiums[key]), to(F(1, 100), max(0, *losses[key].values()))) for key in premiums
    }


@pytest.mark.slow
def test_margin_moves_by_no_more_than_its_rounding_unless_a_lot_is_wrong(idem_held, tmp_path):
    """Every share of the real market has an event, and each account's margin stays within a bound.

    Let v be a series' largest array value, plus its price if it is an option. Rounding the lot by half a share moves
    one contract's margin by at most v × K ÷ 2. Rounding the price to 4 decimals and the array to 8 moves it by at most
    0.000050005 for each of the lot ÷ K + ½ shares. Each product group's own rounding may add 2 cents.
    """
    shares = (
        pl.read_parquet(idem_held / "classes.parquet")
        .filter(pl.col("underlying") != "FTMIB")["underlying"]
        .unique()
        .sort()
    )
    ks = {share: F(700_001 + 2_777 * n, 10**6) for n, share in enumerate(shares)}
    for share, k in ks.items():
        event(tmp_path, f"k = {D(k.numerator) / k.denominator}", id=share, underlying=share, cum_date="2015-11-26")
    result = clearing.run(idem_held, tmp_path / "events", tmp_path / "run")
    bounds, groups = defaultdict(F), set()
    for row in held(idem_held).filter(pl.col("underlying") != "FTMIB").to_dicts():
        k, account = ks[row["underlying"]], (row["member"], row["account"], row["sub_account"])
        value = max(abs(row[name]) for name in (*SCENARIOS, "short_adjustment")) + row["settlement_price"] * (
            row["kind"] == "option"
        )
        bounds[account] += abs(row["long"] - row["short"]) * (
            F(value) * k / 2 + (F(row["lot"]) / k + F(1, 2)) * F("0.000050005")
        )
        bounds[account] += F(2, 100) * ((account, row["product_group"]) not in groups)
        groups.add((account, row["product_group"]))

    def beyond(after):
        before = {row[:3]: row[-1] for row in clearing.margin(idem_held).accounts.rows()}
        return [
            row[:3]
            for row in clearing.margin(after).accounts.rows()
            if abs(row[-1] - before[row[:3]]) > bounds[row[:3]]
        ]

    assert beyond(result.path / "after") == []
    assert all(
        abs(change) <= bounds[tuple(account)]
        for *account, change in clearing.margin(result.path)
        .accounts.select("member", "account", "sub_account", "change")
        .rows()
    )
    wrong = shutil.copytree(result.path / "after", tmp_path / "wrong")
    cum_lot = pl.when(pl.col("class_symbol") == "ENI1").then(D(500)).otherwise("lot").alias("lot")
    table(result, "after.classes").with_columns(cum_lot).write_parquet(wrong / "classes.parquet")
    assert beyond(wrong) != []


@pytest.mark.slow
@pytest.mark.parametrize(("positions", "before", "after"), [("", 200, 200), ("\nA,F,X,0,4", 600, 200)])
def test_a_merger_nets_with_the_acquirer_where_groups_are_the_underlying(positions, before, after, tmp_path):
    # Long 2 of lot 100 lose 200 at 1 a share. As 200 shares each at 0.5, they offset half of the 400 that short 4 lose.
    tables = {
        "classes": "ABC,future,ABC,100\nXYZ,future,XYZ,100",
        "series": "F,ABC,future,2024-09-20,,,10\nX,XYZ,future,2024-09-20,,,5",
        "risk_arrays": f"{HEADER}\nF,{FUTURE}\nX,{FUTURE}",
        "positions": "A,F,F,2,0" + positions,
    }
    merger = event(tmp_path, '[terms]\nnew_underlying = "XYZ"\nexchange_ratio = 2', type="merger")
    result = clearing.run(book(tmp_path, **tables), merger, tmp_path / "run")
    figures = clearing.margin(result.path).accounts.select("total_margin_before", "total_margin", "^change_.*$")
    assert figures.rows() == [(before, after, 0, after - before, 0, 0, 0, 0)]


@pytest.mark.slow
def test_new_arrays_for_no_series_are_named(tmp_path):
    result = clearing.run(book(tmp_path, **TABLES, positions="A,F,X,2,0"), event(tmp_path), tmp_path / "run")
    arrays = write(tmp_path / "new.csv", f"{HEADER}\nX,{FUTURE}\nNOWHERE,{FUTURE}\n")
    assert "the array of NOWHERE is for no series" in clearing.margin(result.path, parameters=arrays).warnings[0]
