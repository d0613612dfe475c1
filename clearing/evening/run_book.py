"""The evening run: read, plan, apply, verify, publish."""

import dataclasses
import datetime
import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import msgspec

import clearing
from clearing.evening.context import Context
from clearing.evening.guards.judge import refusals
from clearing.evening.publish import Overtaken, Place, check_target, publish
from clearing.evening.read_and_plan import Inputs, PathName, paths_of, read_and_plan
from clearing.evening.replacing import taking_over
from clearing.evening.write import write_run
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read_state import Reading
from clearing.runs.event_record import record_event
from clearing.runs.folder import RunFolder, fingerprint
from clearing.runs.formats import FORMAT_VERSION
from clearing.runs.manifest import InputFile, Manifest
from clearing.runs.provenance import UpcomingEvent
from clearing.runs.summary import RunSummary, summarise
from clearing.support import parquet, progress
from clearing.support.errors import Diagnostics, InputError, input_error
from clearing.support.staging import staging
from clearing.support.work_folders import scratch_folder
from clearing.verification.checks import second_opinion

_STAGES = (
    "Reading the book",
    "Checking the positions",
    "Planning",
    "Adjusting the positions",
    "Verifying",
    "Publishing",
)


def run(
    book: PathName,
    events: PathName | Iterable[PathName],
    out: PathName | None = None,
    *,
    date: datetime.date | None = None,
    new_isins: PathName | None = None,
    dry_run: bool = False,
    replace: bool = False,
    options: ReadOptions | None = None,
    compression: parquet.Compression | None = None,
    strict: bool = False,
    accept: str | Iterable[str] = (),
    value_date: datetime.date | None = None,
) -> RunSummary:
    """Adjust a book for one evening's events, verify the result and write it to the run folder `out`.

    `events` are event files or folders of them. A dry run does all of it in a temporary folder, and needs no `out`.
    `compression` is that of every Parquet file: all readers take `snappy`.
    A guard's doubt is a warning; if `strict` it is a refusal, unless its code is in `accept`.
    With `value_date`, the cash of the run replaced has been paid, and only the corrections settle, on that day.
    Raises `InputError`, having written nothing, if the inputs are refused.
    """
    if out is None and not dry_run:
        raise input_error("", "say where the run goes with --out, or give --dry-run.")
    context = Context(paths_of(events), strict=strict, accept=accept)
    place = Place(Path(out) if out is not None and (replace or not dry_run) else None, replace, value_date, dry_run)
    with suppress(Overtaken):
        return run_evening(Path(book), context, place, date, new_isins, options, compression)
    # Its corrections were to a run that is no longer there.
    return run_evening(Path(book), context, place, date, new_isins, options, compression)


def run_evening(
    book: Path,
    context: Context,
    place: Place,
    day: datetime.date | None,
    new_isins: PathName | None,
    options: ReadOptions | None,
    compression: parquet.Compression | None,
) -> RunSummary:
    """One evening, for `run`, `eod` and `preview`."""
    if place.value_date and not place.replace:
        raise input_error("--value-date", "is the day on which a correction settles, so it needs --replace.")
    target = None if place.dry_run else place.out
    if target:
        others = (new_isins, options and options.mapping)
        check_target(target, [book, *context.events, *(Path(path) for path in others if path)])
    progress.outline(*_STAGES)
    with (
        parquet.compressed(compression),
        staging(target) if target else scratch_folder() as work,
        second_opinion() as opinion,
    ):
        state = Reading(options, work, Diagnostics())
        inputs = read_and_plan(book, context, day, new_isins, state)
        manifest = context.recorded(_manifest(inputs, state))
        expected = fingerprint(place.out) if place.out else None
        if there := _guarded(place, manifest, strict=context.strict):
            return summarise(there, "unchanged" if target else "dry_run", target)
        manifest, old_cash = taking_over(place.out, manifest, inputs, place.value_date, state.diagnostics)
        folder = write_run(RunFolder(work / "run", manifest), inputs, old_cash, opinion, state.diagnostics)
        if target is None:
            return summarise(folder, "dry_run", None)
        progress.stage("Publishing")
        summary = summarise(folder, "written", target)
        written, kept = publish(folder.path, target, expected, lambda: place.same_run(manifest) is not None)
        return dataclasses.replace(summary, status="written" if written else "unchanged", replaced=kept)


def _guarded(place: Place, manifest: Manifest, *, strict: bool) -> RunFolder | None:
    """Refuse on the doubts. Gives the run that is there if it is this one, whose acceptances then still hold."""
    refused = Diagnostics()
    there = None
    with refused.collecting():
        there = place.same_run(manifest)
    granted = {(doubt.code, doubt.event_id) for doubt in there.manifest.doubts if doubt.accepted} if there else set()
    doubts = (doubt for doubt in manifest.doubts if strict and (doubt.code, doubt.event_id) not in granted)
    if faults := [*refusals(doubts), *refused.faults]:
        raise InputError(faults)
    return there


def _manifest(inputs: Inputs, state: Reading) -> Manifest:
    if inputs.agenda.business_date is None:
        raise input_error("", "there is no event to take the business date from. Give --date.")
    events = tuple(record_event(outcome.event, outcome.step, outcome.reason) for outcome in inputs.plan.outcomes)
    files = [InputFile(path.name, digest.result()) for path, digest in state.files.items()]
    options = state.options.record()
    meant = [[e.terms_hash, e.order, e.replaces, e.ex_date, e.settlement_date, e.rulebook] for e in events]
    same_if = msgspec.to_builtins([inputs.agenda.business_date, [file.sha256 for file in files], options, meant])
    coming = (
        file for file in inputs.agenda.other_days if file.cum_date and file.cum_date > inputs.agenda.business_date
    )
    return Manifest(
        format_version=FORMAT_VERSION,
        clearing_version=clearing.__version__,
        business_date=inputs.agenda.business_date,
        events=events,
        skipped=inputs.agenda.skipped,
        inputs=(*files, *(InputFile(e.file, hashlib.sha256(e.content).hexdigest()) for e in inputs.agenda.events)),
        read_options=options,
        inputs_hash=hashlib.sha256(json.dumps(same_if).encode()).hexdigest(),
        flat=inputs.book.flat.layout(inputs.plan.after) if inputs.book.flat else None,
        outputs={},
        warnings=(),
        balanced=None,
        checks=(),
        understood=state.understood(),
        doubts=inputs.doubts,
        coming=tuple(
            sorted(UpcomingEvent(f.cum_date or datetime.date.max, f.id, f.underlying or "", f.missing) for f in coming)
        ),
    )
