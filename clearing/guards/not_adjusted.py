"""The guard `not_adjusted`: the book still has the cum terms of series that an earlier run adjusted or closed out."""

from collections.abc import Iterator, Sequence

import polars as pl

from clearing.domain.book import NUMBER
from clearing.domain.isins import NO_ISIN
from clearing.domain.statuses import ADJUSTED
from clearing.guards.alerts import alert
from clearing.guards.contracts import Contract
from clearing.guards.inputs import GuardInputs
from clearing.runs.history import DeskRun
from clearing.runs.provenance import Alert
from clearing.support.errors import InputWarning
from clearing.support.exact import plain
from clearing.support.messages import Message, message

RECENT_RUNS = 20
"""How many of the latest runs that adjusted anything are searched. `stale_book` catches a book older than those."""

_ADJUSTABLE = ("underlying", "class_symbol", "strike", "lot")
_FIXED = ("kind", "expiry", "put_call")
_TERMS = (*_ADJUSTABLE, *_FIXED)
_IS_LAST_EVENT_ON_SHARE = pl.col("event_id") == pl.col("event_id").last().over("underlying_ex", "kind")


def not_adjusted(inputs: GuardInputs) -> Iterator[Alert | InputWarning]:
    """Yield an alert for each recently applied event if a series with open positions still has its unadjusted terms."""
    earlier = inputs.history.earlier if inputs.history else []
    recent = [run for run in earlier if run.adjusting_events][-RECENT_RUNS:]
    if not recent:
        return
    is_unexpired = pl.col("expiry") >= inputs.day
    changes = _series_maps(recent).filter(is_unexpired & (ADJUSTED | (pl.col("status") == "closed_out"))).collect()
    if changes.is_empty():
        return
    series = inputs.series(is_unexpired)
    # The book has other terms than a contradicted event gave, and `event_contradicted` has said so.
    is_contradicted = pl.col("event_id").is_in(_contradicted_events(inputs))
    yield from _lots_neither_cum_nor_ex(inputs, series, changes, is_contradicted)

    unconfirmed = _unconfirmed_events(recent, earlier)
    by_isin = _without_relisted(_cum_by_isin(series, changes), inputs, series, changes, unconfirmed)
    found = [by_isin, _cum_in_ex_class(series, changes)]
    if unconfirmed:
        found.append(_cum_by_terms(inputs, series, changes.filter(pl.col("event_id").is_in(unconfirmed))))
    columns = (NUMBER, "isin", *_TERMS, "event_id", "status", "day")
    held = inputs.held(pl.concat(rows.select(columns) for rows in found)).unique(NUMBER, keep="first").sort(NUMBER)
    held = held.filter(~is_contradicted)
    run_of_day = {run.day: run for run in recent}
    for (event_id,), rows in held.group_by("event_id", maintain_order=True):
        first = rows.row(0, named=True)
        evidence = message(
            "cum_terms.closed_out" if first["status"] == "closed_out" else "cum_terms.adjusted",
            count=rows.height,
            isin=first["isin"].removeprefix(NO_ISIN),
            terms=Contract(*(first[name] for name in Contract._fields)).describe(),
        )
        yield not_adjusted_alert(run_of_day[first["day"]], event_id, evidence)


def not_adjusted_alert(run: DeskRun, event_id: str, evidence: Message) -> Alert:
    """Return the alert that tonight's book lacks the adjustment for an event that the earlier `run` applied.

    `evidence` is text for the user that names the series or basket that is still unadjusted.
    """
    event = next(event for event in run.head.events if event.id == event_id)
    text = message("not_adjusted", event=event_id, day=run.day, evidence=evidence)
    return alert(text, event_id=event_id, share=event.underlying, finding=f"{event_id} {event.terms_hash[:12]}")


def _contradicted_events(inputs: GuardInputs) -> list[str]:
    """Return the ids of the applied events for which a later book showed other terms than the event gave.

    These are the events with the alert `event_contradicted`, either tonight or accepted on an earlier evening.
    """
    accepted = inputs.history.accepted if inputs.history else []
    ids = [each.event_id for run, each in accepted if each.code == "event_contradicted" and run.day < inputs.day]
    ids += [change.event_id for change in inputs.changes_since_previous_run if change.kind == "contradicted"]
    return [event_id for event_id in ids if event_id]


def _series_maps(runs: Sequence[DeskRun]) -> pl.LazyFrame:
    """Return the cum and ex terms of every series in the runs' series maps, with each run's `day`, oldest first."""
    paired = [f"{name}_{side}" for name in ("isin", *_ADJUSTABLE) for side in ("cum", "ex")]
    return pl.concat(
        run.scan("series_map").select("event_id", "status", *_FIXED, *paired, day=pl.lit(run.day)) for run in runs
    )


def _unconfirmed_events(recent: Sequence[DeskRun], earlier: Sequence[DeskRun]) -> list[str]:
    """Return the ids of the recently applied events whose adjusted terms have not yet appeared in any input book.

    An event is included if no evening has been run since the event's own run was made. It is also included if the last
    evening still raised the alert `not_adjusted` for the event.
    """
    followed = {link.fingerprint for run in earlier if run.head.desk for link in run.head.desk.follows}
    still_alerted = {each.event_id for each in earlier[-1].head.doubts if each.code == "not_adjusted"}

    def is_new(run: DeskRun) -> bool:
        return run is earlier[-1] or bool(run.head.desk and followed.isdisjoint(run.equivalent_fingerprints))

    return [event.id for run in recent for event in run.adjusting_events if event.id in still_alerted or is_new(run)]


def _lots_neither_cum_nor_ex(
    inputs: GuardInputs, series: pl.DataFrame, changes: pl.DataFrame, is_reported: pl.Expr
) -> Iterator[InputWarning]:
    """Warn of each recently adjusted class whose lot is neither the cum lot nor the ex lot."""
    key = ("underlying", "class_symbol", "kind")
    latest = _with_terms(changes.filter(_IS_LAST_EVENT_ON_SHARE).filter(ADJUSTED), "ex")
    lots = latest.select(*key, "lot_cum", "lot_ex", "event_id").unique()
    rows = series.select(*key, "lot").unique().join(lots, on=key).filter(~_equals("cum", "lot") & ~_equals("ex", "lot"))
    for row in rows.filter(~is_reported).sort(key).iter_rows(named=True):
        warning = message(
            "lot_differs",
            symbol=row["class_symbol"],
            kind=row["kind"],
            lot=plain(row["lot"]),
            event=row["event_id"],
            ex_lot=plain(row["lot_ex"]),
        )
        yield InputWarning.at(inputs.book.labels["classes"], None, warning)


def _equals(side: str, term: str) -> pl.Expr:
    """Return a test for whether a term of tonight's series equals its `cum` or `ex` value in the series map."""
    return pl.col(term).eq_missing(pl.col(f"{term}_{side}"))


def _is_still_cum(term: str) -> pl.Expr:
    return _equals("cum", term) & ~_equals("ex", term)


def _with_terms(changes: pl.DataFrame, side: str) -> pl.DataFrame:
    """Copy the `cum` or `ex` terms of a series map to the column names that a book uses, for joining the two."""
    return changes.with_columns(pl.col(f"{name}_{side}").alias(name) for name in _ADJUSTABLE)


def _cum_by_isin(series: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """Return the series of tonight's book that an earlier run adjusted, but that still have an unadjusted term.

    `changes` holds the earlier runs' series maps. A series is looked up there by its old or its new ISIN.
    """
    by_isin = changes.with_columns(isin=pl.concat_list("isin_cum", "isin_ex")).explode("isin").drop_nulls("isin")
    last_change = by_isin.filter(pl.col("isin").is_last_distinct() & ~pl.col("isin").str.starts_with(NO_ISIN))
    rows = series.join(last_change, on=["isin", *_FIXED], nulls_equal=True)
    rows = rows.filter(pl.any_horizontal(map(_is_still_cum, _ADJUSTABLE)))
    # Some venues build a series' code from its terms. The adjusted series then gets another code, and the old code
    # may be listed again. That has happened if the book also has a series with the ex terms.
    ex_terms = series.select(*_FIXED, *(pl.col(name).alias(f"{name}_ex") for name in _ADJUSTABLE)).unique()
    rows = rows.join(ex_terms.with_columns(has_ex_series=True), on=ex_terms.columns, how="left", nulls_equal=True)
    return rows.filter(pl.col("has_ex_series").is_null() | pl.col("isin_cum").ne_missing(pl.col("isin_ex")))


def _without_relisted(
    found: pl.DataFrame, inputs: GuardInputs, series: pl.DataFrame, changes: pl.DataFrame, unconfirmed: list[str]
) -> pl.DataFrame:
    """Remove from `found`, the series that look unadjusted, those that the exchange has simply listed afresh.

    An exchange may reuse an adjusted series' old code and old terms for a new series. That is assumed if an earlier
    input book already showed the event's adjustment, and the adjusted series still have open positions.
    """
    if found.is_empty():
        return found
    with_ex_terms = _held_with_ex_terms(inputs, series, changes.filter(~pl.col("event_id").is_in(unconfirmed)))
    return found.join(with_ex_terms, on="event_id", how="anti")


def _held_with_ex_terms(inputs: GuardInputs, series: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """Return the series with open positions that show an event as applied, each with that event's `event_id`.

    Such a series has terms that the event produced, and that no series had before the event.
    """
    cum, ex = _with_terms(changes, "cum"), _with_terms(changes.filter(ADJUSTED), "ex")
    only_ex = ex.join(cum, on=_TERMS, how="anti", nulls_equal=True)
    return inputs.held(series.join(only_ex, on=_TERMS, nulls_equal=True))


def _cum_in_ex_class(series: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """Return the series, under any ISIN, that are in their ex class but still have their cum strike or cum lot."""
    changed_class = changes.filter(ADJUSTED & (pl.col("class_symbol_cum") != pl.col("class_symbol_ex")))
    moved = changes.filter(_IS_LAST_EVENT_ON_SHARE).join(changed_class, on=["event_id", "isin_cum"], how="semi")
    moved = moved.with_columns(class_symbol="class_symbol_ex")
    in_ex_class = series.join(moved, on=["class_symbol", "kind"], how="semi")
    suspects = in_ex_class.join(_with_terms(moved, "ex"), on=_TERMS, how="anti", nulls_equal=True)

    ladder = ("class_symbol", *_FIXED)
    # If K is near 1, a cum strike may be another series' ex strike. So it counts only if its own ex strike is absent.
    listed_strikes = series.rename({"strike": "strike_ex"})
    lacking_ex_strike = moved.join(listed_strikes, on=[*ladder, "strike_ex"], how="anti", nulls_equal=True)
    key = (*ladder, "strike")
    with_cum_strike = suspects.join(lacking_ex_strike.with_columns(strike="strike_cum"), on=key, nulls_equal=True)
    with_ex_strike = suspects.join(moved.with_columns(strike="strike_ex"), on=key, nulls_equal=True)
    return pl.concat([with_cum_strike, with_ex_strike.filter(_is_still_cum("lot"))])


def _cum_by_terms(inputs: GuardInputs, series: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """Return the series that have no ISIN to match by, and whose terms are still those from before an applied event.

    An event's series are left out if any series with open positions has the event's adjusted terms, because the book
    has then been adjusted.
    """
    cum, ex = _with_terms(changes, "cum"), _with_terms(changes.filter(ADJUSTED), "ex")
    only_cum = cum.join(ex, on=_TERMS, how="anti", nulls_equal=True)
    lacks_isin = pl.col("isin").str.starts_with(NO_ISIN) | pl.col("isin_cum").str.starts_with(NO_ISIN)
    with_cum_terms = series.join(only_cum, on=_TERMS, nulls_equal=True).filter(lacks_isin)
    if with_cum_terms.is_empty():
        return with_cum_terms
    return with_cum_terms.join(_held_with_ex_terms(inputs, series, changes), on="event_id", how="anti")
