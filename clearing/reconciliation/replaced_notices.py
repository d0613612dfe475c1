"""Recognises a member who applied a notice that has since been replaced or withdrawn.

A run that replaces another keeps the earlier run's bookings and cash. A break gets the cause `replaced_notice` if the
member's figure is exactly what the earlier run gave.
"""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl

from clearing.comparison.compared_terms import canonical_basket
from clearing.domain.deliverable import parse_basket
from clearing.exports.basket_notation import basket_in_english
from clearing.reconciliation.statement import Statement
from clearing.support.display import cell
from clearing.support.errors import Diagnostics
from clearing.support.messages import message

_TERMS = ("underlying", "class_symbol", "expiry", "strike", "lot", "settlement_price", "deliverable")
_QUANTITIES = ("long", "short", "net")
_POSITION = ("member", "account", "sub_account", "isin_cum")


class ReplacedFigures(NamedTuple):
    """Holds the terms and cash from earlier versions of a corrected run, to recognise a member who still uses them.

    `terms` has a row for each set of terms that an earlier version gave a series, with `isin_cum`, `isin` and
    `event_id`. `cash` has the ledger entries of those versions.
    """

    terms: pl.DataFrame
    cash: pl.DataFrame


def terms_from_bookings(bookings: pl.DataFrame) -> pl.DataFrame:
    """Return the terms, such as strike and lot, that each series was given by runs that have since been replaced.

    `bookings` are the changes that members had to post. They may be the replaced runs' own bookings, or the later
    bookings that reversed them, which quote the same terms.
    """
    is_reversal, action = pl.col("reverses").is_not_null(), pl.col("action")
    identity = ("event_id", "isin", "kind", "put_call", pl.col("isin_before").alias("isin_cum"))
    shown_as_terms = bookings.filter(pl.when(is_reversal).then(action == "close").otherwise(action != "close"))
    shown_as_previous = bookings.filter(is_reversal, action == "amend")
    terms = [
        shown_as_terms.select(*identity, *_TERMS),
        shown_as_previous.select(*identity, **{name: f"previous_{name}" for name in _TERMS}),
    ]
    return pl.concat(terms).unique(maintain_order=True)


def blame_replaced_notices(
    breaks: pl.DataFrame, replaced: ReplacedFigures, statement: Statement, diagnostics: Diagnostics
) -> pl.DataFrame:
    """Return the breaks with the cause `replaced_notice` where that fits, and warn which notices the member follows."""
    breaks, seen_in_terms = _blame_terms(breaks, replaced)
    by_series = statement.identifies_series
    breaks, seen_in_cash = _blame_cash(breaks, replaced, statement.holder_columns, by_series=by_series)
    if event_ids := sorted(seen_in_terms | seen_in_cash):
        diagnostics.warn(statement.label, None, message("follows_replaced_notice", events=event_ids))
    return breaks


def _blame_terms(breaks: pl.DataFrame, replaced: ReplacedFigures) -> tuple[pl.DataFrame, set[str]]:
    """Set the cause `replaced_notice` on each position whose wrong terms are all those that a replaced run gave.

    Returns the breaks, and the ids of the replaced events that were recognised.
    """
    versions = defaultdict(list)
    for terms in replaced.terms.iter_rows(named=True):
        versions[terms["isin_cum"]].append(terms)
    rows = breaks.to_dicts()
    by_position = defaultdict(list)
    for row in rows:
        if row["isin_cum"] in versions:
            by_position[tuple(row[name] for name in _POSITION)].append(row)

    events = set()
    for position_breaks in by_position.values():
        wrong_terms = [row for row in position_breaks if row["field"] in (*_TERMS, "isin")]
        if not wrong_terms or all(row["cause"] == "not_adjusted" for row in wrong_terms):
            continue
        for terms in versions[wrong_terms[0]["isin_cum"]]:
            if all(row["actual"] == _as_reported(terms, row["field"]) for row in wrong_terms):
                events.add(terms["event_id"])
                for row in position_breaks:
                    if row["field"] in (*_TERMS, *_QUANTITIES, "isin", "amount") and row["cause"] != "wrong_sign":
                        row["cause"] = "replaced_notice"
                break
    return pl.DataFrame(rows, breaks.schema), events


def _as_reported(terms: dict[str, Any], field: str) -> str:
    """Format one term of a series, such as its strike, as text to compare with a cell in the table of breaks."""
    if field != "deliverable":
        return cell(terms[field])
    basket = parse_basket(basket_in_english(terms[field])) if terms[field] else None
    return canonical_basket(basket or (), terms["underlying"]) or f"1 {terms['underlying']}"


def _blame_cash(
    breaks: pl.DataFrame, replaced: ReplacedFigures, holder: Sequence[str], *, by_series: bool
) -> tuple[pl.DataFrame, set[str]]:
    """Set the cause `replaced_notice` on each wrong amount that equals what was due under a replaced run.

    Returns the breaks, and the ids of the replaced events that were recognised.
    """
    level = [*holder, *(["isin_cum"] if by_series else [])]
    entries = replaced.cash.with_columns(isin_cum="isin_before").sort("revision")
    events_by_amount: dict[tuple[object, ...], str | None] = {}
    running_totals: dict[tuple[object, ...], Decimal] = defaultdict(Decimal)
    totals = entries.group_by(*level, "currency", "revision", maintain_order=True)
    for *key, _, amount, event_id in totals.agg(pl.col("amount").sum(), pl.col("event_id").last()).iter_rows():
        running_totals[tuple(key)] += amount
        events_by_amount[*key, running_totals[tuple(key)]] = event_id

    rows, events = breaks.to_dicts(), set()
    for row in rows:
        if row["field"] == "amount" and (actual := Decimal(row["actual"])):
            found = (*(row[name] for name in level), row["currency"], actual)
            if found in events_by_amount:
                row["cause"] = "replaced_notice"
                events.add(events_by_amount[found])
    return pl.DataFrame(rows, breaks.schema), {event_id for event_id in events if event_id}
