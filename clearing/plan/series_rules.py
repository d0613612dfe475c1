"""What must hold of a series for an event to act on it, and what is worth a warning."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from clearing.domain.book import Book
from clearing.domain.statuses import ADJUSTED, CLOSED_OUT
from clearing.plan.outcome import Outcome
from clearing.support import limits, units
from clearing.support.errors import Diagnostics, format_list
from clearing.support.exact import plain
from clearing.support.row_faults import report_rows


class SeriesRule(NamedTuple):
    """Rows for which `broken` is true are refused, or draw the warning that has the rule's `code`."""

    code: str
    broken: pl.Expr
    message: str
    only_warns: bool = False


_HELD = pl.col("positions") > 0
_MOST = units.wide(limits.PRICE * 10**limits.PRICE_DECIMALS)
_SUBTRACTS = pl.col("less") != 0
_LEPO_BY_K = ADJUSTED & pl.col("is_lepo") & ~pl.col("keeps_strike") & (pl.col("k_class") != 1)
"""What looks like a low-exercise-price option, where the event lacks the price that their own rule needs."""
_SURELY_LEPO = _LEPO_BY_K & (pl.col("described_as_lepo") | (pl.col("strike") != units.units("strike_cum")))

SERIES_RULES = (
    SeriesRule(
        "held_without_price",
        pl.col("settlement_price_cum").is_null()
        & _HELD
        & ((ADJUSTED & ~pl.col("renames")) | (CLOSED_OUT & (pl.col("kind") != "option"))),
        "series {isin_cum} is held and {event_id} acts on it, but it has no settlement_price. Add one; 0 is valid.",
    ),
    SeriesRule(
        "held_without_fair_value",
        CLOSED_OUT & _HELD & pl.col("fair_value").is_null(),
        "series {isin_cum} is held, but {file} gives it no fair value. Add the one that the exchange published.",
    ),
    SeriesRule(
        "lepo_without_price",
        _SURELY_LEPO,
        "series {isin_cum} is a low-exercise-price option (LEPO), whose lot follows from the share's price. Give "
        "cum_price in the [terms] of {file}.",
    ),
    SeriesRule(
        "strike_rounds_to_zero",
        ADJUSTED & ~_SURELY_LEPO & ~_SUBTRACTS & (pl.col("strike") == 0),
        "the strike of series {isin_cum}, {strike_cum} × {k_class}, rounds to zero. Check K.",
    ),
    SeriesRule(
        "nothing_left_to_subtract_from",
        ADJUSTED & _SUBTRACTS & ((pl.col("strike") <= 0) | (pl.col("price") < 0)),
        "the cash that {event_id} subtracts leaves nothing of the strike or price of series {isin_cum}. Check the "
        'amount. If it is right, use type = "basket", with the share and the cash.',
    ),
    SeriesRule(
        "past_the_limit",
        (pl.col("strike") >= _MOST) | (pl.col("price") >= _MOST),
        f"the strike or price of series {{isin_cum}} × {{k_class}} is past the limit of {limits.PRICE:,}.",
    ),
    SeriesRule(
        "maybe_lepo",
        _LEPO_BY_K & ~_SURELY_LEPO,
        "series {isin_cum} has a strike of {strike_cum}. If it is a low-exercise-price option (LEPO), the exchange "
        "sets its lot by another rule: give cum_price in [terms], or compare with the published lot.",
        only_warns=True,
    ),
    SeriesRule(
        "long_expired",
        _HELD & ~ADJUSTED & (pl.col("expiry") < pl.col("cum_date") - pl.duration(days=31)),
        "series {isin_cum} is held, but expired on {expiry} and is not adjusted. Check that date.",
        only_warns=True,
    ),
    SeriesRule(
        "empty_positions_dropped",
        (pl.col("status") == "delisted") & pl.col("named"),
        "series {isin_cum} is delisted, and its positions of 0 long and 0 short leave the book with it.",
        only_warns=True,
    ),
)


def _too_many_contracts(book: Book) -> SeriesRule:
    largest = pl.max_horizontal(pl.col("open_interest").cast(pl.Int128), units.wide(max(book.largest_quantity, 1)))
    return SeriesRule(
        "too_many_contracts",
        ADJUSTED & (largest * pl.col("contracts_cum") * pl.col("multiplier") >= units.wide(limits.QUANTITY)),
        f"the contracts of series {{isin_cum}} × {{multiplier}} could pass the limit of {limits.QUANTITY:,}.",
    )


def check_series(rows: pl.DataFrame, outcomes: Sequence[Outcome], book: Book, diagnostics: Diagnostics) -> None:
    """Raises an `InputError` if a rule is broken, since ex terms cannot be written for such rows."""
    faults, rules = len(diagnostics.faults), (*SERIES_RULES, _too_many_contracts(book))
    found = rows.select(rule.broken.any().alias(rule.code) for rule in rules).row(0, named=True)
    for rule in (rule for rule in rules if found[rule.code]):
        warn = rule.code if rule.only_warns else None
        report_rows(diagnostics, book.labels["series"], rows.filter(rule.broken), rule.message, warn=warn)
    for outcome in outcomes:
        _warn_of_unused_fair_values(rows, outcome, diagnostics)
    if len(diagnostics.faults) > faults:
        diagnostics.stop_on_faults()


def _warn_of_unused_fair_values(rows: pl.DataFrame, outcome: Outcome, diagnostics: Diagnostics) -> None:
    if values := outcome.event.action.fair_values:
        closing = rows.filter(step=outcome.step)
        if unused := sorted(values.keys() - {*closing["isin_cum"], *closing["isin_before"]}):
            message = f"the fair value of {format_list(unused)} is for no series in scope."
            diagnostics.warn_text("unused_fair_value", outcome.event.file, None, message)


def warn_of_collisions(rows: pl.DataFrame, diagnostics: Diagnostics) -> None:
    for (file,), groups in collisions(rows, "file").group_by("file", maintain_order=True):
        strikes = format_list(
            f"{' and '.join(isins)} ({symbol} at {plain(strike)})"
            for isins, symbol, strike in groups.select("isin_cum", "class_symbol_ex", "strike_ex").iter_rows()
        )
        diagnostics.warn_text(
            "strikes_collide", file, None, f"strikes collide after rounding, and the series stay apart: {strikes}."
        )


def collisions(series_map: pl.DataFrame, event: str = "event_id") -> pl.DataFrame:
    """The groups of adjusted options whose different strikes have become one, each with its list of `isin_cum`."""
    terms = [event, "class_symbol_ex", "expiry", "put_call", "strike_ex"]
    options = series_map.filter(ADJUSTED & (pl.col("kind") == "option")).select(*terms, "isin_cum", "strike_cum")
    shared = options.filter(pl.struct(terms).is_duplicated())
    groups = shared.group_by(terms, maintain_order=True).agg("isin_cum", strikes=pl.col("strike_cum").n_unique())
    return groups.filter(pl.col("strikes") > 1).drop("strikes")
