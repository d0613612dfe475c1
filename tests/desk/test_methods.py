"""Under every method, a book adjusted too early or not at all is stopped, and the right one passes."""

import polars as pl
import pytest

import clearing
from tests.desk.desks import FRI, THU, TUE, cum_book, doubted, flat_book, fresh_book, notice
from tests.sampling import sample
from tests.support import D, write

SPLIT = "[terms]\nshares_before = {}\nshares_after = {}"
MERGER = '[terms]\nnew_underlying = "BETA"\nexchange_ratio = 0.5'
CASES = {
    "lot": ("idem", "extraordinary_dividend", "[terms]\ncum_price = 10.77\ndividend = 0.85"),
    "versions": ("eurex", "split", SPLIT.format(2, 3)),
    "lot in place": ("nse", "split", SPLIT.format(1, 2)),
    "subtract one step of the ladder": ("occ", "extraordinary_dividend", "[terms]\ndividend = 1"),
    "contracts": ("occ", "split", SPLIT.format(1, 2)),
    "deliverable": ("occ", "split", SPLIT.format(4, 1)),
    "basket": ("idem", "basket", "[terms.basket]\nALFA = 1\nNEWCO = 0.5"),
    "theoretical lot": ("asx", "bonus_issue", "[terms]\nnew = 1\nheld = 4"),
    "merger": ("idem", "merger", MERGER),
    "names": ("idem", "rename", '[terms]\nnew_underlying = "OMEGA"'),
    "close": ("idem", "close_out", "[terms.fair_values]\nA-C10 = 1.3\nA-C11 = 0.6\nA-P9 = 0.1\nA-F = 11"),
}
LADDER = {
    "series": "A-C10,ALFA,option,2022-09-16,C,10,1.25\nA-C11,ALFA,option,2022-09-16,C,11,0.7\n"
    "A-P9,ALFA,option,2022-09-16,P,9,0.40\nA-F,ALFA,future,2022-09-16,,,10.80\n"
    "B-C20,BETA,option,2022-09-16,C,20,2.{day:02}",
    "positions": "\n".join(f"M1,F,{isin},7,0\nM2,F,{isin},0,7" for isin in ("A-C10", "A-C11", "A-P9", "A-F", "B-C20")),
}


def with_new_standard_series(tables):
    """The exchange lists the old strike again in the standard class, and somebody trades it."""
    if "ALFA" not in tables["classes"].filter(class_symbol="ALFA", kind="option")["underlying"]:
        return tables
    new = tables["series"].filter(kind="option").head(1)
    new = new.with_columns(isin=pl.lit("NEW"), class_symbol=pl.lit("ALFA"), strike=pl.lit(D(10), new["strike"].dtype))
    held = tables["positions"].head(2).with_columns(isin=pl.lit("NEW"))
    return tables | {"series": pl.concat([tables["series"], new]), "positions": pl.concat([tables["positions"], held])}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "flat"),
    sample(
        [
            *((case, False) for case in CASES),
            *((case, True) for case in ("lot", "subtract one step of the ladder", "contracts")),
        ],
        one_in=2,
    ),
)
def test_early_late_and_right(case, flat, tmp_path):
    def given(book, day):
        return flat_book(book, day) if flat else book

    rulebook, type, body = CASES[case]
    desk = write(tmp_path / "desk/desk.toml", f'rulebook = "{rulebook}"\nwhole_market = true').parent
    notice(desk, body, type=type)
    clearing.eod(desk, given(cum_book(tmp_path, THU, **LADDER), THU), THU)
    run = clearing.eod(desk, given(cum_book(tmp_path, FRI, **LADDER), FRI), FRI)
    assert (run.events[0].rulebook, run.events[0].not_adjusted) == (rulebook, None)

    assert doubted(desk, given(fresh_book(tmp_path, FRI, run), FRI), FRI) == {"already_adjusted"}
    assert doubted(desk, given(cum_book(tmp_path, TUE, **LADDER), TUE), TUE) == {"not_adjusted"}
    assert doubted(desk, given(fresh_book(tmp_path, TUE, run), TUE), TUE) == set()
    if not case.startswith("subtract"):  # there the old strike is still listed
        relisted = fresh_book(tmp_path, TUE, run, change=with_new_standard_series)
        assert doubted(desk, given(relisted, TUE), TUE) == set()
