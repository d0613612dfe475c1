"""`fair-values` against an independent tree. No published fair value is at hand to check it against."""

from datetime import date
from math import exp

import pytest

import clearing
from tests.pricing.naive_tree import value
from tests.support import DEMO, book, event, refusal, rows

ALFA, CLOSE_OUT = DEMO / "margin" / "book", date(2023, 6, 20)


def values(result):
    return {isin: float(figure) for isin, figure, _ in result.rows.iter_rows()}


@pytest.mark.parametrize("steps", [49, 120])
def test_it_prices_at_the_offer_with_the_rate_and_dividend_that_the_book_implies(steps):
    """The book's prices of 15 June came from a rate of 3%, and a dividend of 0.40 on 23 October."""
    found = values(clearing.fair_values(ALFA, "ALFA", "24.50", CLOSE_OUT, steps=steps))
    assert len(found) == 21
    assert found["ALFA-SEP-C24"] == pytest.approx(value("C", 24.5, 24, 0.26, 87, 0.03, steps=steps), abs=0.0002)
    put = value("P", 24.5, 24, 0.26, 178, 0.03, [(125, 0.4)], steps=steps)
    assert found["ALFA-DEC-P24"] == pytest.approx(put, abs=0.001)
    assert found["ALFA-SEP-F"] == pytest.approx(24.5 * exp(0.03 * 87 / 365), abs=0.0003)


def test_futures_take_the_given_dividends_and_a_dividend_future_keeps_its_price(tmp_path):
    folder = book(
        tmp_path,
        classes="ABC,future,ABC,100\n1ABC,dividend_future,ABC,100\nABC,option,ABC,100",
        series="F,ABC,future,2023-12-15,,,10\nD,1ABC,dividend_future,2023-12-15,,,0.61\nC,ABC,option,2023-12-15,C,9,1",
        positions="A,F,F,1,0",
        expected_dividends="underlying,ex_date,amount\nABC,2023-10-23,0.5\nABC,2024-05-20,0.7",
    )
    result = clearing.fair_values(folder, "ABC", 12, CLOSE_OUT)
    assert (values(result), result.not_priced) == ({"F": 11.5, "D": 0.61}, ("C",))
    assert ["taken as zero" in result.warnings[0], "no volatility: C" in result.warnings[1]] == [True, True]


@pytest.mark.parametrize(
    ("underlying", "price", "day", "told"),
    [
        ("ALPA", "24", CLOSE_OUT, "Did you mean ALFA?"),
        ("ALFA", "0", CLOSE_OUT, "must be positive"),
        ("ALFA", "much", CLOSE_OUT, "--price"),
        ("ALFA", "24", date(2023, 6, 1), "is before 2023-06-15"),
    ],
)
def test_bad_input_is_refused(underlying, price, day, told):
    assert told in refusal(clearing.fair_values, ALFA, underlying, price, day)


@pytest.mark.slow
def test_a_preview_shows_the_takeover_and_warns_that_the_values_are_indicative(tmp_path):
    terms = '[terms]\nfair_values = "fv.csv"'
    takeover = event(tmp_path, terms, type="close_out", underlying="ALFA", cum_date=CLOSE_OUT)
    clearing.fair_values(ALFA, "ALFA", "24.50", CLOSE_OUT, takeover.with_name("fv.csv"))
    preview = clearing.preview(ALFA, takeover, tmp_path / "preview")
    assert len(rows(preview, "close_outs", "member")) == 8
    assert any("indicative" in warning for warning in preview.warnings)
