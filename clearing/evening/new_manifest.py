"""Builds the manifest of a planned evening, with everything that is known before the run is written."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import msgspec

import clearing
from clearing.evening.read_and_plan import PlannedEvening
from clearing.evening.request import EveningRequest
from clearing.guards.desk_history import DeskHistory
from clearing.inputs.events.agenda import Agenda
from clearing.runs.event_record import EventRecord, record_event
from clearing.runs.formats import FORMAT_VERSION
from clearing.runs.manifest import InputFile, Manifest
from clearing.runs.operator import Signature
from clearing.runs.provenance import DeskRecord, RunLink, UpcomingEvent
from clearing.support.errors import input_error


def new_manifest(request: EveningRequest, planned: PlannedEvening) -> Manifest:
    """Return the run's manifest without its outputs, warnings and checks, which `write_run` adds."""
    agenda, book, session = planned.agenda, planned.book, planned.session
    day = agenda.business_date
    if day is None:
        raise input_error("", "there is no event to take the business date from. Give --date.")
    events = tuple(
        record_event(outcome.event, outcome.step, outcome.reason, outcome.subtracted_by_currency)
        for outcome in planned.plan.outcomes
    )
    data_files = [InputFile(path.name, digest.result()) for path, digest in session.files.items()]
    event_files = [InputFile(event.file, hashlib.sha256(event.content).hexdigest()) for event in agenda.events]
    options = session.options.record()
    manifest = Manifest(
        format_version=FORMAT_VERSION,
        clearing_version=clearing.__version__,
        business_date=day,
        events=events,
        skipped=agenda.skipped,
        skipped_messages=agenda.skipped_messages,
        inputs=(*data_files, *event_files),
        read_options=options,
        inputs_hash=_inputs_hash(day, data_files, options, events),
        flat=book.flat.layout(planned.plan.after) if book.flat else None,
        outputs={},
        warnings=(),
        balanced=None,
        checks=(),
        understood=session.parse_reports(),
        doubts=planned.alerts,
        coming=tuple(sorted(_upcoming_events(agenda, day))),
        indicative=request.is_preview,
        assumptions=request.assumptions,
    )
    if request.history is None:
        return manifest
    if request.is_preview:
        baskets = planned.carried_baskets
        return replace(manifest, desk=DeskRecord((), "", baskets) if baskets else None)
    desk = _desk_record(request.history, planned, request.acceptances.reason)
    return replace(manifest, desk=desk, supersedes=_lost_runs(request.history))


def _inputs_hash(
    day: date, data_files: Sequence[InputFile], options: dict[str, str | None], events: Sequence[EventRecord]
) -> str:
    """Return a hash of everything that decides the run's result."""
    terms = [[e.terms_hash, e.order, e.replaces, e.ex_date, e.settlement_date, e.rulebook] for e in events]
    inputs = msgspec.to_builtins([day, [file.sha256 for file in data_files], options, terms])
    return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()


def _upcoming_events(agenda: Agenda, day: date) -> Iterator[UpcomingEvent]:
    for file in agenda.other_days:
        if file.cum_date and file.cum_date > day:
            yield UpcomingEvent(file.cum_date, file.id, file.underlying or "", file.missing)


def _desk_record(history: DeskHistory, planned: PlannedEvening, reason: str | None) -> DeskRecord:
    follows = tuple(RunLink(run.day, run.fingerprint) for run in history.other_runs.not_yet_followed())
    return DeskRecord(
        follows,
        planned.series_digest,
        planned.carried_baskets,
        signature=Signature.now(),
        reason=reason,
        ids_before_start=history.ids_before_start,
        vanished=history.vanished,
    )


def _lost_runs(history: DeskHistory) -> tuple[str, ...]:
    """Return the manifest hashes of any runs of this day that are missing from the desk.

    The hashes are known because later runs recorded them. The new run lists them as runs that it replaces, so
    verification no longer reports them as removed.
    """
    if not history.runs.is_lost(history.day):
        return ()
    links = (link for _, link in history.other_runs.links if link.business_date == history.day)
    return tuple(dict.fromkeys(link.fingerprint for link in links))
