"""`not_adjusted`: the book still has terms that an earlier run changed."""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from clearing.domain.book import NUMBER
from clearing.domain.isins import NO_ISIN
from clearing.domain.statuses import ADJUSTED
from clearing.evening.guards.tonight import Contract, Tonight
from clearing.runs.ledger import Evening
from clearing.runs.provenance import Alert
from clearing.support.errors import Diagnostics, counted
from clearing.support.exact import plain

RECENT = 20
"""How many of the latest runs that adjusted anything are looked at. An older book is caught as stale."""

_CHANGING = ("underlying", "class_symbol", "strike", "lot")
_FIXED = ("kind", "expiry", "put_call")
_TERMS = (*_CHANGING, *_FIXED)
_IS_LATEST = pl.col("event_id") == pl.col("event_id").last().over("underlying_ex", "kind")


def not_adjusted(tonight: Tonight, earlier: Sequence[Evening], diagnostics: Diagnostics) -> Iterator[Alert]:
    recent = [evening for evening in earlier if evening.acting][-RECENT:]
    if not recent:
        return
    columns = ("event_id", "status", *_FIXED, *(f"{n}_{side}" for n in ("isin", *_CHANGING) for side in ("cum", "ex")))
    maps = (evening.scan("series_map").select(*columns, day=pl.lit(evening.day)) for evening in recent)
    is_live = pl.col("expiry") >= tonight.day
    changes = pl.concat(maps).filter(is_live & (ADJUSTED | (pl.col("status") == "closed_out"))).collect()
    series = tonight.series(is_live)
    _warn_of_other_lots(tonight, series, changes, diagnostics)
    found = [_by_isin(series, changes), _by_class(series, changes)]
    if unseen := _not_yet_seen(recent, earlier):
        found.append(_by_terms(tonight, series, changes.filter(pl.col("event_id").is_in(unseen))))
    left = tonight.held(pl.concat(rows.select(NUMBER, "isin", *_TERMS, "event_id", "status", "day") for rows in found))
    for (event_id,), rows in left.unique(NUMBER, keep="first").sort(NUMBER).group_by("event_id", maintain_order=True):
        first = rows.row(0, named=True)
        shown = f"{first['isin'].removeprefix(NO_ISIN)} ({Contract(*(first[name] for name in Contract._fields))})"
        done = "closed out" if first["status"] == "closed_out" else "adjusted"
        yield left_behind(
            event_id,
            first["day"],
            f"has positions in {counted(rows.height, 'series', 'series')} that it {done}, such as {shown}",
        )


def _not_yet_seen(recent: Sequence[Evening], earlier: Sequence[Evening]) -> list[str]:
    """The events that no book has shown yet: no evening has followed theirs, or the last one doubted them still."""
    followed = {link.fingerprint for each in earlier if each.head.desk for link in each.head.desk.follows}
    doubted = {doubt.event_id for doubt in earlier[-1].head.doubts if doubt.code == "not_adjusted"}
    return [
        event.id
        for evening in recent
        for event in evening.acting
        if event.id in doubted
        or evening is earlier[-1]
        or (evening.head.desk and followed.isdisjoint((evening.fingerprint, *_same_figures(evening))))
    ]


def _same_figures(evening: Evening) -> Sequence[str]:
    """The earlier issues of a run that differ from it only by ISINs attached since."""
    attached = len(evening.head.attached_isins)
    return evening.head.supersedes[-attached:] if attached else ()


def left_behind(event_id: str, day: date, evidence: str) -> Alert:
    message = (
        f"{event_id} was applied on {day}, but the book still shows its cum terms: it {evidence}. Have the upstream "
        f"system take in the run of {day}, and fetch the book again."
    )
    return Alert("not_adjusted", message, event_id=event_id)


def _warn_of_other_lots(
    tonight: Tonight, series: pl.DataFrame, changes: pl.DataFrame, diagnostics: Diagnostics
) -> None:
    """A lot that is neither cum nor ex, as when upstream has not taken in a correction."""
    key = ("underlying", "class_symbol", "kind")
    landed = _side(changes.filter(_IS_LATEST).filter(ADJUSTED), "ex").select(*key, "lot_cum", "lot_ex", "event_id")
    rows = series.select(*key, "lot").unique().join(landed.unique(), on=key)
    for row in rows.filter(~_is_as("cum", "lot") & ~_is_as("ex", "lot")).sort(key).iter_rows(named=True):
        message = (
            f"class {row['class_symbol']} ({row['kind']}) has lot {plain(row['lot'])}, but {row['event_id']} gave it "
            f"{plain(row['lot_ex'])}. Check that the upstream system has the desk's latest result."
        )
        diagnostics.warn_text("lot_differs", tonight.book.labels["classes"], None, message)


def _is_as(side: str, name: str) -> pl.Expr:
    return pl.col(name).eq_missing(pl.col(f"{name}_{side}"))


def _side(changes: pl.DataFrame, side: str) -> pl.DataFrame:
    return changes.with_columns(pl.col(f"{name}_{side}").alias(name) for name in _CHANGING)


def _by_isin(series: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """Series that the runs know by ISIN, old or new, with some term that the last change to them should have ended."""
    named = changes.with_columns(isin=pl.concat_list("isin_cum", "isin_ex")).explode("isin").drop_nulls("isin")
    last = named.filter(pl.col("isin").is_last_distinct() & ~pl.col("isin").str.starts_with(NO_ISIN))
    is_left = pl.any_horizontal(_is_as("cum", name) & ~_is_as("ex", name) for name in _CHANGING)
    rows = series.join(last, on=["isin", *_FIXED], nulls_equal=True).filter(is_left)
    # Where the venue keeps ISINs, codes that are made from the terms change all the same, and the old one is reused.
    twins = series.select(*_FIXED, *(pl.col(name).alias(f"{name}_ex") for name in _CHANGING), has_twin=pl.lit(True))
    rows = rows.join(twins.unique(), on=twins.columns[:-1], how="left", nulls_equal=True)
    return rows.filter(pl.col("has_twin").is_null() | pl.col("isin_cum").ne_missing(pl.col("isin_ex")))


def _by_class(series: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """Series that have moved to their new class, whatever their ISIN, but with the old strike or the old lot."""
    moved = changes.filter(ADJUSTED & (pl.col("class_symbol_cum") != pl.col("class_symbol_ex")))
    landed = changes.filter(_IS_LATEST).join(moved, on=["event_id", "isin_cum"], how="semi")
    rows = series.join(landed.with_columns(class_symbol="class_symbol_ex"), on=["class_symbol", "kind"], how="semi")
    rows = rows.join(_side(landed, "ex"), on=_TERMS, how="anti", nulls_equal=True)
    key = ("class_symbol", *_FIXED, "strike")
    with_old_strike, with_new_strike = (
        landed.with_columns(class_symbol="class_symbol_ex", strike=f"strike_{side}") for side in ("cum", "ex")
    )
    # A strike that K hardly moves may be a neighbour's, so it counts only where the right one is absent.
    unmet = with_old_strike.join(
        series.rename({"strike": "strike_ex"}), on=[*key[:-1], "strike_ex"], how="anti", nulls_equal=True
    )
    old_lot = _is_as("cum", "lot") & ~_is_as("ex", "lot")
    return pl.concat(
        [
            rows.join(unmet, on=key, nulls_equal=True),
            rows.join(with_new_strike, on=key, nulls_equal=True).filter(old_lot),
        ]
    )


def _by_terms(tonight: Tonight, series: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """Series with no ISIN that have cum terms, where nothing held shows the event at all."""
    cum, ex = _side(changes, "cum"), _side(changes.filter(ADJUSTED), "ex")
    only_cum, only_ex = (a.join(b, on=_TERMS, how="anti", nulls_equal=True) for a, b in ((cum, ex), (ex, cum)))
    is_nameless = pl.col("isin").str.starts_with(NO_ISIN)
    left = series.join(only_cum, on=_TERMS, nulls_equal=True).filter(
        is_nameless | pl.col("isin_cum").str.starts_with(NO_ISIN)
    )
    if left.is_empty():
        return left
    shown = tonight.held(series.join(only_ex, on=_TERMS, nulls_equal=True))
    return left.join(shown, on="event_id", how="anti")
