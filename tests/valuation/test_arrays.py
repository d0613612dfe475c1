"""`arrays` against an independent tree on made-up books, and against CC&G's published file."""

import shutil
import sys
from datetime import date

import polars as pl
import pytest

import clearing
from clearing.domain.book_tables import SCENARIOS
from tests.pricing.naive_tree import value
from tests.support import DEMO, D, book, cli, event, refusal, write

ALFA, DAY = DEMO / "margin" / "book", date(2023, 6, 15)
MOVES = [fifths / 5 for fifths in (-5, -4, -3, -2, -1, 1, 2, 3, 4, 5)]
CLASSES = "class_symbol,kind,underlying,lot,underlying_price,margin_interval\n"
SERIES = "isin,class_symbol,kind,expiry,put_call,strike,settlement_price,volatility\n"


def array_of(result, isin):
    return [float(figure) for figure in result.rows.filter(isin=isin).select(SCENARIOS).row(0)]


def small(tmp_path, classes, series, **tables):
    held = series.split(",")[0]
    return book(tmp_path, classes=CLASSES + classes, series=SERIES + series, positions=f"A,F,{held},1,0", **tables)


@pytest.fixture
def alfa(tmp_path):
    return shutil.copytree(ALFA, tmp_path / "book")


def test_it_implies_the_rate_and_the_dividend_and_gives_the_independent_arrays(alfa):
    """The demo's arrays came from the naive tree, at 3% with a dividend of 0.40. The book given here lacks them."""
    expected = pl.read_csv(alfa / "risk_arrays.csv")
    (alfa / "risk_arrays.csv").unlink()
    result = clearing.arrays(alfa)
    ours = result.rows.select(expected.columns).drop("isin").cast(pl.Float64)
    assert (ours - expected.drop("isin")).select(pl.all().abs()).max_horizontal().max() < 0.0001
    september, december = result.fits
    assert (september.dividends, september.rate_from, december.fitted) == ((), "implied", 10)
    assert abs(december.rate - D("0.03")) < D("0.0001")
    assert [abs(each.amount - D("0.4")) < D("0.0003") for each in december.dividends] == [True]
    assert (result.date, result.warnings, result.rows["indicative"].all()) == (DAY, (), True)


def test_given_rates_and_dividends_are_used_and_a_poor_fit_is_flagged(alfa):
    write(alfa / "rates.csv", "expiry,rate\n2023-09-15,0.03\n2024-03-15,0.07\n")
    write(alfa / "expected_dividends.csv", "underlying,ex_date,amount\nALFA,2023-10-23,0.9\n")
    result = clearing.arrays(alfa)
    expected = [value("P", 20 + 2 * move, 20, 0.27, 183, 0.05, [(130, 0.9)]) for move in MOVES]
    price = pl.read_csv(alfa / "series.csv").filter(isin="ALFA-DEC-P20")["settlement_price"].item()
    assert array_of(result, "ALFA-DEC-P20") == pytest.approx([each - price for each in expected], abs=1e-6)
    assert [(fit.rate, fit.rate_from, fit.dividends_from, fit.fitted) for fit in result.fits] == [
        (D("0.03"), "given", "given", 10),
        (D("0.05"), "given", "given", 0),
    ]
    assert all("DEC" in isin for isin in result.rows.filter("poor_fit")["isin"])
    assert "10 options in ALFA" in result.warnings[0]


def test_futures_move_with_their_base_and_a_basket_with_its_securities(tmp_path):
    folder = small(
        tmp_path,
        "A,future,A,100,10,10\n1A,dividend_future,A,100,10,20\nB,future,B,100,4,30\nA1,future,A,100,10,10",
        "F,A,future,2023-09-15,,,10.1,\nD2,1A,dividend_future,2024-12-20,,,0.9,\n"
        "D1,1A,dividend_future,2023-12-15,,,0.5,\nK,A1,future,2023-09-15,,,11.5,\nOLD,A,future,2023-06-14,,,10,",
        deliverables="class_symbol,kind,asset,security,quantity\n"
        "A1,future,security,A,1\nA1,future,security,B,0.25\nA1,future,cash,EUR,0.5",
    )
    rows = clearing.arrays(folder, date=DAY).rows
    assert rows.select("isin", "down5", "up1", "short_adjustment").rows() == [
        ("F", -1, D("0.2"), 0),
        ("D2", D("-0.1"), D("0.02"), 0),  # 20% of the first expiry's 0.50
        ("D1", D("-0.1"), D("0.02"), 0),
        ("K", D("-1.1"), D("0.22"), 0),  # 10% of 10 + 0.25 × 4
    ]


def test_a_far_option_is_charged_a_fifth_of_the_largest_move_less_its_price(tmp_path):
    folder = small(tmp_path, "A,option,A,100,15.43,10", "P,A,option,2023-07-07,P,6.4,0.0001,0.3")
    assert clearing.arrays(folder, date=DAY).rows["short_adjustment"].item() == D("0.3085")


def test_what_cannot_be_priced_is_named(tmp_path):
    folder = small(
        tmp_path,
        "A,future,A,100,10,10\nA,option,A,100,10,10\nA1,future,A,100,10,10\nB,future,B,100,4,",
        "F,A,future,2023-09-15,,,10,\nNOVOL,A,option,2023-09-15,C,10,1,\n"
        "K,A1,future,2023-09-15,,,11,\nG,B,future,2023-09-15,,,4,",
        deliverables="A1,future,A,1\nA1,future,NEWCO,0.25",
    )
    result = clearing.arrays(folder, date=DAY)
    assert (result.rows["isin"].to_list(), result.not_priced) == (["F"], ("NOVOL", "K", "G"))
    for warning, names in zip(result.warnings, [("A1", "NEWCO"), ("of B", "interval"), ("NOVOL",)], strict=True):
        assert all(name in warning for name in names)


@pytest.mark.parametrize("written", ['"0,27"', "27%"])
def test_a_volatility_may_be_written_with_a_comma_or_as_a_percentage(written, tmp_path):
    folder = small(tmp_path, "A,option,A,100,20,10", f"C,A,option,2023-09-15,C,20,1,{written}")
    expected = [value("C", 20 + 2 * move, 20, 0.27, 92) - 1 for move in MOVES]
    assert array_of(clearing.arrays(folder, date=DAY), "C") == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("volatility", "keywords", "told"),
    [
        ("27", {"date": DAY}, "series.csv:2: volatility 27 is too high"),
        ("0.27", {}, "Give --date"),
        ("0.27", {"date": date(2024, 1, 1)}, "no series that can be priced"),
        ("0.27", {"date": DAY, "intervals": {"AA": 5}}, "Did you mean A?"),
        ("0.27", {"date": DAY, "intervals": {"A": "150"}}, "between 0 and 100"),
        ("0.27", {"date": DAY, "out": "arrays.txt"}, "must end in .csv or .parquet"),
    ],
)
def test_bad_input_is_refused(volatility, keywords, told, tmp_path):
    folder = small(tmp_path, "A,option,A,100,20,10", f"C,A,option,2023-09-15,C,20,1,{volatility}")
    assert told in refusal(clearing.arrays, folder, **keywords)


def test_it_says_how_to_install_a_missing_library(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    monkeypatch.delitem(sys.modules, "clearing.pricing.tree", raising=False)
    assert 'pip install ".[pricing]"' in refusal(clearing.arrays, ALFA)


@pytest.mark.slow
def test_after_a_reverse_split_it_prices_at_the_ex_price_and_margin_takes_the_file(alfa, tmp_path):
    terms = "[terms]\nshares_before = 10\nshares_after = 1"
    split = event(tmp_path, terms, type="split", underlying="ALFA", cum_date=DAY)
    run = clearing.run(alfa, split, tmp_path / "run").path
    done = cli("arrays", run, "--out", tmp_path / "arrays.csv")
    assert (done.returncode, done.stderr) == (0, "")
    assert "10 of 10" in done.stdout
    ours, cum = (pl.read_csv(file).select(SCENARIOS) for file in (tmp_path / "arrays.csv", alfa / "risk_arrays.csv"))
    assert (ours - cum * 10).select(pl.all().abs()).max_horizontal().max() < 0.001
    margins = clearing.margin(run, parameters=tmp_path / "arrays.csv")
    assert (margins.warnings, margins.accounts["change"].abs().max() < 5) == ((), True)


@pytest.mark.slow
def test_after_a_merger_a_class_moves_and_nets_with_the_acquirer(tmp_path):
    folder = book(
        tmp_path,
        classes="class_symbol,kind,underlying,lot,underlying_price,margin_interval,class_group,product_group\n"
        "OLD,future,OLD,200,9.9,30,OLD,OL\nACQ,future,ACQ,100,20,10,ACQ,AC",
        series="F,OLD,future,2023-09-15,,,10\nG,ACQ,future,2023-09-15,,,20",
        positions="A,F,F,3,0\nA,F,G,0,3",
    )
    clearing.arrays(folder, folder / "risk_arrays.parquet", date=DAY)
    terms = '[terms]\nnew_underlying = "ACQ"\nexchange_ratio = 0.5'
    run = clearing.run(folder, event(tmp_path, terms, type="merger", underlying="OLD", cum_date=DAY), tmp_path / "run")
    assert clearing.arrays(run.path, tmp_path / "new.parquet").rows["up5"].to_list() == [2, 2]
    accounts = clearing.margin(run.path, parameters=tmp_path / "new.parquet").accounts
    # Before: 3 × 200 × 30% of 9.90, and 3 × 100 × 10% of 20.
    assert accounts.select("total_margin_before", "total_margin").row(0) == (1782 + 600, 0)


def test_margin_warns_when_it_rests_on_a_poor_fit(alfa):
    write(alfa / "expected_dividends.csv", "underlying,ex_date,amount\nALFA,2023-10-23,3\n")
    (alfa / "risk_arrays.csv").unlink()
    clearing.arrays(alfa, alfa / "risk_arrays.csv")
    (warning,) = clearing.margin(alfa).warnings
    assert "ALFA-DEC-C22, ALFA-DEC-P16" in warning


@pytest.mark.slow
def test_it_rebuilds_the_real_market_from_prices_and_volatilities_alone(idem, tmp_path):
    folder = shutil.copytree(idem, tmp_path / "book")
    published = pl.read_parquet(folder / "risk_arrays.parquet")
    (folder / "risk_arrays.parquet").unlink()
    classes = pl.read_parquet(folder / "classes.parquet").select("class_symbol", "kind", "underlying")
    rows = clearing.arrays(folder).rows.join(published, on="isin", suffix="_published")
    rows = rows.join(pl.read_parquet(folder / "series.parquet"), on="isin").join(classes, on=["class_symbol", "kind"])

    def gap(name):  # the file gives sizes without sign
        return (pl.col(name).abs() - pl.col(f"{name}_published").abs()).abs().cast(pl.Float64)

    rows = rows.with_columns(error=pl.max_horizontal(map(gap, SCENARIOS)), short_error=gap("short_adjustment"))
    futures, options = rows.filter(pl.col("kind") != "option"), rows.filter(kind="option")
    index, shares = options.filter(underlying="FTMIB"), options.filter(pl.col("underlying") != "FTMIB")
    assert (futures.height, index.height, shares.height) == (809, 840, 20_902)
    assert futures["error"].max() <= 0.00001
    assert (shares["error"] <= 0.0001).mean() >= 0.99
    assert (shares["error"] <= 0.001).mean() >= 0.996
    assert (shares["short_error"] <= 0.0002).mean() >= 0.99
    assert index["poor_fit"].all()
    assert shares["poor_fit"].mean() < 0.01
    # The class file gives DIA1 an interval of 13.25%, but its two published arrays use the 12.5% of DIA.
    assert shares.filter(~pl.col("poor_fit"), pl.col("class_symbol") != "DIA1")["error"].max() < 0.005
