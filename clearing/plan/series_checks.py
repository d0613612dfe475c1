"""Checks each series that an event acts on, and refuses or warns of those that cannot be adjusted safely."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from clearing.domain.book import Book
from clearing.domain.statuses import ADJUSTED, CLOSED_OUT
from clearing.plan.outcome import Outcome
from clearing.support import limits, units
from clearing.support.errors import Diagnostics
from clearing.support.exact import plain
from clearing.support.messages import message
from clearing.support.row_faults import report_rows, warn_of_rows


class SeriesCheck(NamedTuple):
    """A condition that marks a series as faulty or doubtful."""

    code: str
    fails: pl.Expr
    refusal: str | None = None
    """The text of the fault, with columns in braces. If None, the check warns with the message named by `code`."""


_HELD = pl.col("positions") > 0
_PRICE_LIMIT = units.wide(limits.PRICE * 10**limits.PRICE_DECIMALS)
_SUBTRACTS = pl.col("less") != 0
_EX_STRIKE, _EX_PRICE = pl.col("strike_units"), pl.col("price_units")
_MAYBE_LEPO = ADJUSTED & pl.col("is_lepo") & ~pl.col("keeps_strike") & (pl.col("k_class") != 1)
"""Marks an apparent low-exercise-price option that would be adjusted by K, because the event gives no share price."""
_SURELY_LEPO = _MAYBE_LEPO & (pl.col("described_as_lepo") | (units.units("strike_cum") != _EX_STRIKE))
_NEEDS_PRICE = (ADJUSTED & pl.col("needs_prices")) | (CLOSED_OUT & (pl.col("kind") != "option"))

SERIES_CHECKS = (
    SeriesCheck(
        "held_without_price",
        _NEEDS_PRICE & _HELD & pl.col("settlement_price_cum").is_null(),
        "series {isin_cum} is held and {event_id} acts on it, but it has no settlement_price. Add one; 0 is valid.",
    ),
    SeriesCheck(
        "held_without_fair_value",
        CLOSED_OUT & _HELD & pl.col("fair_value").is_null(),
        "series {isin_cum} is held, but {file} gives it no fair value. Add the one that the exchange published.",
    ),
    SeriesCheck(
        "lepo_without_price",
        _SURELY_LEPO,
        "series {isin_cum} is a low-exercise-price option (LEPO), whose lot follows from the share's price. Give "
        "cum_price in the [terms] of {file}.",
    ),
    SeriesCheck(
        "strike_rounds_to_zero",
        ADJUSTED & ~_SURELY_LEPO & ~_SUBTRACTS & (_EX_STRIKE == 0),
        "the strike of series {isin_cum}, {strike_cum} × {k_class}, rounds to zero. Check K.",
    ),
    SeriesCheck(
        "nothing_left_to_subtract_from",
        ADJUSTED & _SUBTRACTS & ((_EX_STRIKE <= 0) | (_EX_PRICE < 0)),
        "the cash that {event_id} subtracts leaves nothing of the strike or price of series {isin_cum}. Check the "
        'amount. If it is right, use type = "basket", with the share and the cash.',
    ),
    SeriesCheck(
        "past_the_limit",
        (_EX_STRIKE >= _PRICE_LIMIT) | (_EX_PRICE >= _PRICE_LIMIT),
        f"the strike or price of series {{isin_cum}} × {{k_class}} is past the limit of {limits.PRICE:,}. Check K.",
    ),
    SeriesCheck("maybe_lepo", _MAYBE_LEPO & ~_SURELY_LEPO),
    SeriesCheck("long_expired", _HELD & ~ADJUSTED & (pl.col("expiry") < pl.col("cum_date") - pl.duration(days=31))),
    SeriesCheck("empty_positions_dropped", (pl.col("status") == "delisted") & pl.col("named")),
)


def _too_many_contracts(book: Book) -> SeriesCheck:
    """Return the check that multiplying contracts cannot take the book's largest quantity past the limit."""
    largest = pl.max_horizontal(pl.col("open_interest").cast(pl.Int128), units.wide(max(book.largest_quantity, 1)))
    return SeriesCheck(
        "too_many_contracts",
        ADJUSTED & (largest * pl.col("contracts_cum") * pl.col("multiplier") >= units.wide(limits.QUANTITY)),
        f"the contracts of series {{isin_cum}} × {{multiplier}} could pass the limit of {limits.QUANTITY:,}. "
        "Check the event's terms and the book's quantities.",
    )


def check_series(rows: pl.DataFrame, outcomes: Sequence[Outcome], book: Book, diagnostics: Diagnostics) -> None:
    """Run every check on the series in scope. Raises `InputError` if a check refuses a series."""
    faults_before, label = len(diagnostics.faults), book.labels["series"]
    checks = (*SERIES_CHECKS, _too_many_contracts(book))
    has_failures = rows.select(check.fails.any().alias(check.code) for check in checks).row(0, named=True)
    for check in checks:
        if not has_failures[check.code]:
            continue
        if check.refusal:
            report_rows(diagnostics, label, rows.filter(check.fails), check.refusal)
        else:
            warn_of_rows(diagnostics, label, rows.filter(check.fails), check.code)
    for outcome in outcomes:
        _warn_of_unused_fair_values(rows, outcome, diagnostics)
    if len(diagnostics.faults) > faults_before:
        diagnostics.stop_on_faults()


def _warn_of_unused_fair_values(rows: pl.DataFrame, outcome: Outcome, diagnostics: Diagnostics) -> None:
    if fair_values := outcome.event.action.fair_values:
        in_scope = rows.filter(step=outcome.step)
        if unused := sorted(fair_values.keys() - {*in_scope["isin_cum"], *in_scope["isin_before"]}):
            diagnostics.warn(outcome.event.file, None, message("unused_fair_value", isins=unused))


def warn_of_collisions(rows: pl.DataFrame, diagnostics: Diagnostics) -> None:
    """Warn, once for each event file, of options whose different cum strikes round to the same ex strike."""
    for (file,), groups in collisions(rows, "file").group_by("file", maintain_order=True):
        listed = [
            message("strikes_collide.group", others=isins[:-1], last=isins[-1], symbol=symbol, strike=plain(strike))
            for isins, symbol, strike in groups.select("isin_cum", "class_symbol_ex", "strike_ex").iter_rows()
        ]
        diagnostics.warn(file, None, message("strikes_collide.warning", groups=listed))


def collisions(series_map: pl.DataFrame, event: str = "event_id") -> pl.DataFrame:
    """Return each group of adjusted options whose different cum strikes round to the same ex strike.

    A group is one row, with the list of its options in `isin_cum`. `event` names the column that tells events apart.
    """
    ex_terms = [event, "class_symbol_ex", "expiry", "put_call", "strike_ex"]
    options = series_map.filter(ADJUSTED & (pl.col("kind") == "option")).select(*ex_terms, "isin_cum", "strike_cum")
    alike = options.filter(pl.struct(ex_terms).is_duplicated())
    groups = alike.group_by(ex_terms, maintain_order=True).agg("isin_cum", strikes=pl.col("strike_cum").n_unique())
    return groups.filter(pl.col("strikes") > 1).drop("strikes")
