"""Records, in a run that replaces another, which run it replaces, what has changed, and which cash it corrects."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from clearing.domain.calendar import NotTradingDayError
from clearing.evening.publish import OutputTarget
from clearing.evening.read_and_plan import PlannedEvening
from clearing.inputs.events.agenda import Agenda
from clearing.inputs.rulebooks import built_in, default_name
from clearing.runs.cash_ledger import account_payments, replaced_payments
from clearing.runs.compare_inputs import compare_inputs, has_same_inputs, is_corrected_since, same_rows
from clearing.runs.folder import RunFolder, fingerprint, hashes, is_run, open_run
from clearing.runs.formats import NEW_ISINS_FILE, REPLACED_CASH_FILE, table_files
from clearing.runs.manifest import Manifest
from clearing.runs.operator import Signature
from clearing.runs.provenance import DeskRecord, Replacement
from clearing.support.errors import InputError, input_error
from clearing.support.messages import Message, message
from clearing.support.parquet import scan

_CASH_FILES = ("reports/rp_ms11.parquet", "reports/corrections.parquet", REPLACED_CASH_FILE)


def record_replacement(
    target: OutputTarget, manifest: Manifest, planned: PlannedEvening
) -> tuple[Manifest, pl.DataFrame | None]:
    """Note in a new run's manifest that it replaces the run now in the `target` folder.

    Returns the updated manifest, and the old run's cash payments by account. The payments are None if there is no cash
    to correct: the folder is empty, or holds a preview or a damaged run.
    """
    diagnostics, value_date = planned.session.diagnostics, target.value_date
    old = _open_if_readable(target.out)
    if old and old.manifest.extract:
        raise input_error(old.path, "is one member's part of a run, which no run corrects. Choose another folder.")
    damaged_files = _damaged_files(old) if old else set()
    if old:
        manifest = _inherit_links(manifest, old)
    replaces_preview = bool(old and old.manifest.indicative)
    if old is None or replaces_preview or not damaged_files.isdisjoint(_CASH_FILES):
        if value_date:
            problem = "is the day on which a correction settles, but there is no run to correct."
            raise input_error("--value-date", problem)
        if target.out and is_run(target.out) and not replaces_preview:
            diagnostics.warn(target.out.name, None, message("replaced_run_damaged.unreadable"))
        return manifest, None

    if value_date:
        _check_value_date(value_date, manifest.business_date, planned.agenda)
    had_isins = NEW_ISINS_FILE not in damaged_files and not scan(old.path / NEW_ISINS_FILE).head(1).collect().is_empty()
    if old.business_date != manifest.business_date:
        warning = message("replaced_other_day", day=manifest.business_date, other=old.business_date)
        diagnostics.warn(old.path.name, None, warning)
    if had_isins and not planned.new_isins:
        diagnostics.warn(old.path.name, None, message("isins_provisional_again"))

    if previous_correction := old.manifest.replaces:
        is_corrected = not damaged_files and is_corrected_since(old, planned.plan.after)
        if has_same_inputs(old.manifest, manifest) and not is_corrected:
            # The same correction is repeated, perhaps to add a value date.
            repeated = replace(previous_correction, value_date=value_date or previous_correction.value_date)
            return replace(manifest, replaces=repeated), replaced_payments(old)
        if previous_correction.value_date and not value_date:
            problem = (
                f"corrects cash that had been paid, with the value date {previous_correction.value_date}. To settle "
                "the whole amounts now would pay twice. Give --value-date for this correction too."
            )
            raise input_error(old.path, problem)
        if value_date and not previous_correction.value_date and (old.read("corrections")["amount"] != 0).any():
            # Two sets of amounts were issued, and only the operator knows which set went to settlement.
            diagnostics.warn(old.path.name, None, message("later_cash_taken_as_paid"))

    changes = [*_book_changes(old, planned, damaged_files)]
    if planned.new_isins and not had_isins:
        changes.append(message("input_change.new_isins"))
    changes += compare_inputs(old.manifest, manifest)
    changes = changes or [message("input_change.none")]
    payments = account_payments(old)
    replacement = Replacement(
        business_date=old.business_date,
        fingerprint=manifest.supersedes[-1],
        event_ids=tuple(event.id for event in old.events),
        value_date=value_date,
        changes=tuple(change.text() for change in changes),
        change_messages=tuple(changes),
        cash_dates=_settlement_dates(payments.filter(is_correction=False)),
        correction_dates=_settlement_dates(payments.filter(is_correction=True)),
    )
    return replace(manifest, replaces=replacement), payments


def _open_if_readable(path: Path | None) -> RunFolder | None:
    try:
        return open_run(path, whole=False) if path and is_run(path) else None
    except InputError:
        return None


def _damaged_files(run: RunFolder) -> set[str]:
    """Return the paths of a run's files that are missing, or that do not have the hash in the manifest."""
    intact = hashes(run.path).items() & run.manifest.outputs.items()
    return {*run.manifest.outputs, *table_files(run.version)} - {name for name, _ in intact}


def _inherit_links(manifest: Manifest, old: RunFolder) -> Manifest:
    """Return a new run's manifest, extended with the references to other runs that the `old` run had.

    Each run of a desk records the hashes of earlier runs, so that a removed run is noticed. Those records must survive
    when the old run is replaced. The old run's own hash is added to `supersedes`.
    """
    desk = manifest.desk
    if old.manifest.desk:
        desk = desk or DeskRecord((), "", signature=Signature.now())
        desk = replace(desk, follows=tuple(dict.fromkeys((*old.manifest.desk.follows, *desk.follows))))
    supersedes = (*manifest.supersedes, *old.manifest.supersedes, fingerprint(old.path))
    return replace(manifest, desk=desk, supersedes=tuple(each for each in supersedes if each))


def _check_value_date(value_date: date, business_date: date, agenda: Agenda) -> None:
    """Raise `InputError` unless the value date is a trading day after the evening that is being corrected."""
    if value_date <= business_date:
        raise input_error("--value-date", f"{value_date} is not after the evening that it corrects, {business_date}.")
    rulebooks = [event.rulebook for event in agenda.events] or [agenda.venue or built_in(default_name())]
    try:
        for rulebook in rulebooks:
            rulebook.calendar.require_open(value_date)
    except NotTradingDayError as error:
        raise input_error("--value-date", f"{error}.") from None


def _book_changes(old: RunFolder, planned: PlannedEvening, damaged_files: set[str]) -> Iterator[Message]:
    """Yield one message listing the tables that differ between tonight's book and the `old` run's book.

    Nothing is yielded if the two books are the same.
    """
    book = planned.book
    tables = {name: rows.lazy() for name, rows in book.tables.items()} | {"positions": book.positions}
    differing = [
        name
        for name, rows in tables.items()
        if f"before/{name}.parquet" in damaged_files or not same_rows(old.scan(f"before.{name}"), rows)
    ]
    if differing:
        yield message("input_change.book", tables=differing)


def _settlement_dates(payments: pl.DataFrame) -> tuple[date, ...]:
    return tuple(payments["settlement_date"].unique().sort())
