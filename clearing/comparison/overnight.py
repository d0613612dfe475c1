"""Compares tonight's book with the adjusted book of the latest run, and reports what changed on each share.

Trading changes quantities and prices. Only an event changes the terms of an open contract. So a series that was open
after the latest run, and has not expired since, must have the same strike, lot, underlying and deliverable tonight.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Literal

import polars as pl

from clearing.comparison.compared_terms import canonical_basket, series_terms
from clearing.comparison.implied_change import Implied, implied_change
from clearing.comparison.pairing import ADJUSTED_BY_RUN, REMOVED_BY_RUN, Pairing, pair_series, unexpired
from clearing.comparison.run_series import RunSeries, adjustments_of, listed_series_of
from clearing.comparison.term_breaks import REAL_ISINS_DIFFER, side_by_side, with_wrong_terms
from clearing.comparison.term_causes import Row
from clearing.domain.deliverable import Component
from clearing.domain.delivery_tables import DELIVERABLES
from clearing.runs.folder import RunFolder
from clearing.support.display import cell
from clearing.support.exact import format_ratio, plain
from clearing.support.messages import Message, message

ChangeKind = Literal["unexplained", "contradicted", "not_adjusted", "gone", "expiry_moved"]
"""What happened to a share's open series.

    unexplained    Their terms changed, and the run applied no event to them.
    contradicted   The run applied an event, and they now have neither their cum terms nor their ex terms.
    not_adjusted   The run applied an event, and they still have cum terms, or are still listed after a close-out.
    gone           None of them is in tonight's book.
    expiry_moved   Only their expiry changed.
"""

_CONTRACT_TERMS = ("strike", "lot", "underlying", "deliverable", "kind", "put_call")
"""The terms that only an event may change. A class symbol is just a name, which a feed may change at any time."""
_CLASS = ["class_symbol", "kind"]


@dataclass(frozen=True)
class ShareChange:
    """Describes one unexpected difference between the latest run and tonight's book, in the open series of a share.

    Attributes:
        share: The underlying, as the run's adjusted book names it.
        event_id: The event by which the run adjusted these series, if any.
        isins: The series' codes in tonight's book, or for series that are gone, in the run's.
        terms: The names of the terms that differ.
        example: A clause that shows one of the series, as the run left it and as it is tonight.
        implied: The K, amount or new name that tonight's terms imply.
        applied: A clause that says what the event did, to set against `implied`.
    """

    kind: ChangeKind
    share: str
    event_id: str | None
    isins: tuple[str, ...]
    terms: tuple[str, ...]
    example: Message
    implied: Implied
    applied: Message | None = None

    @property
    def count(self) -> int:
        """The number of the share's open series that have this difference between the latest run and tonight's book."""
        return len(self.isins)

    @property
    def fingerprint(self) -> str:
        """A short hash that identifies this change in a share's series, so that it is recognised when found again.

        The hash leaves out the list of series, so it stays the same if positions in some of them are closed.
        """
        parts = (self.kind, self.share, self.event_id, *astuple(self.implied))
        return hashlib.sha256("\n".join(map(cell, parts)).encode()).hexdigest()[:12]


def compare_overnight(
    run: RunFolder,
    series: pl.DataFrame,
    classes: pl.DataFrame,
    deliverables: pl.DataFrame | None,
    day: date,
    *,
    whole_market: bool,
) -> list[ShareChange]:
    """Return the unexpected differences between a run's adjusted book and the book of a later `day`, by share.

    `series`, `classes` and `deliverables` are the later book's tables. With no `deliverables`, baskets are not
    compared. A share whose series have all vanished is reported only if the book covers the `whole_market`, because in
    a member's book the positions may simply have been closed.
    """
    last = RunSeries(run.scan, listed_series_of(run), adjustments_of(run), day - timedelta(days=1))
    unknown = pl.lit(None, pl.String)
    tonight = series_terms(series, classes, DELIVERABLES.empty() if deliverables is None else deliverables)
    tonight = tonight.with_columns(
        key="isin",
        isin_cum=unknown,
        currency=unknown,
        settlement=unknown,
        settlement_price=pl.lit(None, tonight.schema["settlement_price"]),
        deliverable=unknown if deliverables is None else pl.col("deliverable"),
    )
    pairing = pair_series(last, tonight)
    paired = side_by_side(last, tonight, pairing.pairs).filter(unexpired(last))
    changed = _changed_series(paired)
    credible = changed.filter(_is_credible(last, paired, whole_market=whole_market))

    changes = list(_changes_by_share(last, last.open_among(credible.sort("series"))))
    if whole_market:
        changes += _vanished_shares(last, pairing, day)
    return sorted(changes, key=lambda change: (change.share, change.kind))


def _changed_series(paired: pl.DataFrame) -> pl.DataFrame:
    """Keep the series whose entry in tonight's book disagrees with the latest run's adjusted book.

    `paired` has one row for each series found in both. A row is kept if a term such as the strike or lot differs, if
    the series still has its class symbol from before the run, or if the run closed out or delisted the series.
    """
    differences = with_wrong_terms(paired, isin_differs=REMOVED_BY_RUN)
    contract_changed = pl.any_horizontal(f"{term}_differs" for term in (*_CONTRACT_TERMS, "expiry"))
    in_old_class = pl.col("class_symbol_differs") & (pl.col("class_symbol_stated") == pl.col("class_symbol_cum"))
    return differences.filter(contract_changed | in_old_class | REMOVED_BY_RUN)


def _is_credible(last: RunSeries, paired: pl.DataFrame, *, whole_market: bool) -> pl.Expr:
    """Return a boolean expression for whether a series of the last run and its match tonight are the same contract.

    Two series with different terms may have been matched wrongly, when one position was closed and a similar one
    opened. The match is trusted if the ISIN is the same or only the expiry moved. It is also trusted if the class kept
    its symbol but has a new lot or deliverable, since a class has only one of each. A weaker match needs a sign that
    the whole class changed: its strikes moved together, or none of its series was found unchanged.
    """
    same_terms = pl.all_horizontal(
        pl.col(term).eq_missing(pl.col(f"{term}_stated")) for term in ("class_symbol", "strike", "lot", "expiry")
    )
    class_name = pl.concat_str(_CLASS, separator="\n")
    confirmed_classes = paired.filter(same_terms, ~REAL_ISINS_DIFFER | pl.col("isin_provisional")).select(class_name)
    whole_class_changed = ~class_name.is_in(confirmed_classes.to_series().implode())

    class_terms_changed = pl.col("lot_differs") | pl.col("underlying_differs") | pl.col("deliverable_differs")
    into_new_class = ~pl.col("class_symbol_stated").is_in(last.series["class_symbol"].implode())
    class_itself_changed = class_terms_changed & (
        ~pl.col("class_symbol_differs") | (whole_class_changed & into_new_class)
    )

    evidence = pl.col("evidence")
    has_cum_strike = pl.col("strike_stated").eq_missing(pl.col("strike_cum")) & ADJUSTED_BY_RUN
    # A member can roll all its strikes by one amount, but the whole market cannot.
    ladder_moved = (evidence == "ladder") & (pl.lit(whole_market) | ADJUSTED_BY_RUN | into_new_class)
    return (
        evidence.is_in(["isin", "expiry"])
        | class_itself_changed
        | ladder_moved
        | (whole_class_changed & has_cum_strike)
        | (whole_class_changed & ADJUSTED_BY_RUN & pl.lit(whole_market))
    )


def _changes_by_share(last: RunSeries, changed: pl.DataFrame) -> Iterator[ShareChange]:
    if changed.is_empty():
        return
    basket_events = _basket_events(last)
    groups: dict[tuple[str, ChangeKind, str | None], list[Row]] = defaultdict(list)
    for row in changed.iter_rows(named=True):
        event_id, row["deliverable_cum"] = basket_events.get(
            (row["class_symbol"], row["kind"]), (None, row["deliverable"])
        )
        row["event_id"] = row["event_id"] or event_id or _removing_event(last, row)
        kind = _kind_of_change(row)
        groups[row["underlying"], kind, None if kind == "expiry_moved" else row["event_id"]].append(row)
    for (share, kind, event_id), rows in groups.items():
        example = next((row for row in rows if row["strike_differs"]), rows[0])
        yield ShareChange(
            kind,
            share,
            event_id,
            isins=tuple(row["key"] for row in rows),
            terms=tuple(term for term in (*_CONTRACT_TERMS, "expiry") if any(row[f"{term}_differs"] for row in rows)),
            example=_describe_change(example),
            implied=implied_change(rows),
            applied=_applied(last, event_id, example) if event_id else None,
        )


def _kind_of_change(row: Row) -> ChangeKind:
    if row["status"] in ("closed_out", "delisted"):
        return "not_adjusted"
    wrong_terms = [term for term in _CONTRACT_TERMS if row[f"{term}_differs"]]
    if not wrong_terms and row["expiry_differs"]:
        return "not_adjusted" if row["expiry_stated"] == row["expiry_cum"] else "expiry_moved"
    if row["event_id"] is None:
        return "unexplained"
    still_cum = all(row[f"{term}_stated"] == row.get(f"{term}_cum", row[term]) for term in wrong_terms)
    return "not_adjusted" if still_cum else "contradicted"


def _basket_events(last: RunSeries) -> dict[tuple[str, str], tuple[str, str]]:
    """Return, for each class whose basket the run changed, the last such event and the basket before that event."""
    changes = last.scan("deliverable_changes").collect()
    underlyings = {
        (symbol, kind): share for symbol, kind, share in last.series.select(*_CLASS, "underlying").unique().rows()
    }
    found = {}
    for (event_id, symbol, kind), rows in changes.group_by("event_id", "class_symbol_ex", "kind", maintain_order=True):
        basket = tuple(Component(*row) for row in rows.select("asset", "security", "quantity_cum").drop_nulls().rows())
        found[symbol, kind] = event_id, canonical_basket(basket, underlyings.get((symbol, kind)))
    return found


def _removing_event(last: RunSeries, row: Row) -> str | None:
    """Return the event that closed out or delisted a series, or None if the run did neither."""
    if row["status"] not in ("closed_out", "delisted"):
        return None
    return str(last.series_map.filter(isin_cum=row["series"])["event_id"][-1])


def _applied(last: RunSeries, event_id: str, row: Row) -> Message:
    """Describe how an event adjusted a series, as part of a sentence, such as "event 41 subtracted 5.60"."""
    adjustment = last.event_adjustments[event_id]
    if row["status"] == "closed_out":
        return message("applied.closed", event=event_id)
    if row["deliverable_differs"]:
        basket = row["deliverable"] or f"1 {row['underlying']}"
        return message("applied.deliverable", event=event_id, deliverable=basket)
    if adjustment.subtracted:
        amount = adjustment.subtracted_by_currency.get(row["currency"], format_ratio(adjustment.subtracted))
        return message(
            "applied.subtracted", event=event_id, amount=amount if "/" in amount else plain(Decimal(amount), 2)
        )
    if adjustment.k not in (None, 1):
        return message("applied.k", event=event_id, k=plain(adjustment.k or Decimal(1)))
    return message("applied.terms", event=event_id, series=_describe(row, ""))


def _describe_change(row: Row) -> Message:
    """Describe one series before and after. If its class, expiry, strike and lot are the same, say so instead."""
    old, new = _describe(row, ""), _describe(row, "_stated")
    return message("series_change", old=old, new=new) if old != new else message("series_delivers_other", series=old)


def _describe(row: Row, suffix: str) -> Message:
    """Describe a series by its class, expiry, strike and lot, for use in a message.

    With `suffix` "", the terms are those that the latest run left. With "_stated", they are those in tonight's book.
    """
    symbol, expiry, put_call, strike, lot = (
        row[term + suffix] for term in ("class_symbol", "expiry", "put_call", "strike", "lot")
    )
    if strike is None:
        return message("described_series.future", symbol=symbol, expiry=expiry, lot=plain(lot))
    return message(
        "described_series.option", symbol=symbol, expiry=expiry, put_call=put_call, strike=plain(strike), lot=plain(lot)
    )


def _vanished_shares(last: RunSeries, pairing: Pairing, day: date) -> Iterator[ShareChange]:
    """Yield a "gone" change for each share whose open series in the latest run are all missing from tonight's book."""
    live = last.series.filter(~REMOVED_BY_RUN, pl.col("expiry") > day)
    live = live.with_columns(is_absent=pl.col("series").is_in(pairing.unpaired_in_run["series"].implode()))
    suspects = live.filter(pl.col("is_absent").any().over("underlying"))

    # Open interest settles most shares without a look at the positions.
    with_interest = last.scan("after.series").filter(pl.col("open_interest") > 0).select(series="isin").collect()
    still_open = suspects.filter(~pl.col("is_absent")).join(with_interest, on="series", how="semi")
    suspects = suspects.join(still_open, on="underlying", how="anti")

    vanished = last.open_among(suspects.sort("series")).filter(pl.col("is_absent").all().over("underlying"))
    for (share,), rows in vanished.group_by("underlying", maintain_order=True):
        first = rows.row(0, named=True)
        event_id = next(iter(rows["event_id"].drop_nulls()), None)
        example = message("series_absent", series=_describe(first, ""))
        yield ShareChange("gone", share, event_id, tuple(rows["series"]), (), example, Implied())
