"""What a run takes over from the one whose place it takes: its lineage, and the cash to correct."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from clearing.domain.calendar import NotTrading
from clearing.evening.read_and_plan import Inputs
from clearing.inputs.rulebooks import built_in, default_name
from clearing.runs.folder import RunFolder, fingerprint, is_run, open_run
from clearing.runs.formats import NEW_ISINS_FILE, REPLACED_CASH_FILE
from clearing.runs.manifest import Manifest
from clearing.runs.payments import payments, replaced_cash
from clearing.runs.provenance import DeskRecord, Replacement
from clearing.runs.sameness import changes, has_same_inputs
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics, InputError, format_list, input_error
from clearing.support.parquet import scan

_CASH_FILES = ("reports/rp_ms11.parquet", "reports/corrections.parquet", REPLACED_CASH_FILE)


def taking_over(
    out: Path | None, manifest: Manifest, inputs: Inputs, value_date: date | None, diagnostics: Diagnostics
) -> tuple[Manifest, pl.DataFrame | None]:
    """The manifest with what it replaces at `out`, and the payments that the old run stood for."""
    old = _opened(out)
    if old and old.manifest.extract:
        raise input_error(old.path, "is one member's part of a run, which no run corrects. Choose another folder.")
    altered = {name.partition(" ")[0] for name in old.altered_files()} if old else set()
    if old:
        manifest = _in_lineage(manifest, old)
    if old is None or old.manifest.indicative or not altered.isdisjoint(_CASH_FILES):
        if value_date:
            raise input_error(
                "--value-date", "is the day on which a correction settles, but there is no run to correct."
            )
        if out and is_run(out) and not (old and old.manifest.indicative):
            message = "the run that this replaces is damaged, so no corrections can be given. Check what was paid."
            diagnostics.warn_text("replaced_run_damaged", out.name, None, message)
        return manifest, None
    if value_date:
        _check_value_date(value_date, manifest, inputs)
    earlier = old.manifest.replaces
    _warn(old, manifest, inputs, altered, diagnostics)
    if earlier and has_same_inputs(old.manifest, manifest):  # the same correction again, perhaps on another day
        again = replace(earlier, value_date=value_date or earlier.value_date)
        return replace(manifest, replaces=again), replaced_cash(old)
    if earlier and earlier.value_date and not value_date:
        message = (
            f"corrects cash that had been paid, with the value date {earlier.value_date}. To settle the whole amounts "
            "now would pay twice. Give --value-date for this correction too."
        )
        raise input_error(old.path, message)
    told = (*_book_changes(old, inputs, altered), *changes(old.manifest, manifest))
    if earlier and value_date and not earlier.value_date:
        _warn_of_unsure_payment(old, diagnostics)
    cash = payments(old)
    cash_dates, correction_dates = (
        tuple(cash.filter(is_correction=later)["settlement_date"].unique().sort()) for later in (False, True)
    )
    replaced = Replacement(
        business_date=old.business_date,
        fingerprint=manifest.supersedes[-1],
        event_ids=tuple(event.id for event in old.events),
        value_date=value_date,
        changes=told or ("The book's rows and the events are the same.",),
        cash_dates=cash_dates,
        correction_dates=correction_dates,
    )
    return replace(manifest, replaces=replaced), cash


def _opened(out: Path | None) -> RunFolder | None:
    try:
        return open_run(out, whole=False) if out and is_run(out) else None
    except InputError:
        return None


def _in_lineage(manifest: Manifest, old: RunFolder) -> Manifest:
    """The new run vouches for the runs that the old one did."""
    desk = manifest.desk
    if old.manifest.desk:
        desk = desk or DeskRecord((), "")
        desk = replace(desk, follows=tuple(dict.fromkeys((*old.manifest.desk.follows, *desk.follows))))
    supersedes = (*manifest.supersedes, *old.manifest.supersedes, fingerprint(old.path))
    return replace(manifest, desk=desk, supersedes=tuple(name for name in supersedes if name))


def _check_value_date(day: date, manifest: Manifest, inputs: Inputs) -> None:
    if day <= manifest.business_date:
        raise input_error("--value-date", f"{day} is not after the evening that it corrects, {manifest.business_date}.")
    rulebooks = [event.rulebook for event in inputs.agenda.events] or [inputs.agenda.venue or built_in(default_name())]
    try:
        for rulebook in rulebooks:
            rulebook.calendar.require_open(day)
    except NotTrading as error:
        raise input_error("--value-date", f"{error}.") from None


def _book_changes(old: RunFolder, inputs: Inputs, altered: set[str]) -> list[str]:
    tables = {name: rows.lazy() for name, rows in inputs.book.tables.items()} | {"positions": inputs.book.positions}
    differing = [
        name
        for name, rows in tables.items()
        if f"before/{name}.parquet" in altered or not same_rows(old.scan(f"before.{name}"), rows)
    ]
    told = [f"The book is another: it differs in its {format_list(differing)}."] if differing else []
    return told + ["New ISINs were given."] * bool(inputs.new_isins and not _had_isins(old, altered))


def same_rows(first: pl.LazyFrame, second: pl.LazyFrame) -> bool:
    """Whether two tables have the same columns and rows, in any order, by a sum of the rows' hashes."""
    sides = [rows.drop(LINE, strict=False) for rows in (first, second)]
    if set(names := sides[0].collect_schema().names()) != set(sides[1].collect_schema().names()):
        return False
    digest = pl.struct(column(name).alias(str(number)) for number, name in enumerate(names))
    totals = [rows.select(pl.len(), digest.hash().cast(pl.Int128).sum().alias("sum")) for rows in sides]
    one, other = pl.collect_all(totals, engine="streaming")
    return one.equals(other)


def _warn(old: RunFolder, manifest: Manifest, inputs: Inputs, altered: set[str], diagnostics: Diagnostics) -> None:
    if old.business_date != manifest.business_date:
        message = f"this run of {manifest.business_date} replaces one of ANOTHER DAY, {old.business_date}."
        diagnostics.warn_text("replaced_other_day", old.path.name, None, message)
    if _had_isins(old, altered) and not inputs.new_isins:
        message = "the run that this replaces had the exchange's ISINs. Attach them again with `clearing isins`."
        diagnostics.warn_text("isins_provisional_again", old.path.name, None, message)


def _warn_of_unsure_payment(old: RunFolder, diagnostics: Diagnostics) -> None:
    """Two sets of amounts were issued, and only the operator knows which went to settlement."""
    if (old.read("corrections")["amount"] != 0).any():
        message = (
            "the run that this replaces had itself superseded another, with other cash. The corrections take the later "
            "of the two as PAID. If it was the earlier, `clearing reconcile` against that one gives the cash to settle."
        )
        diagnostics.warn_text("later_cash_taken_as_paid", old.path.name, None, message)


def _had_isins(run: RunFolder, altered: set[str]) -> bool:
    return NEW_ISINS_FILE not in altered and not scan(run.path / NEW_ISINS_FILE).head(1).collect().is_empty()
