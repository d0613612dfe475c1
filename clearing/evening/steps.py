"""Runs the steps of one evening in order. `run`, `eod` and `preview` all end here."""

from dataclasses import replace

from clearing.evening.new_manifest import new_manifest
from clearing.evening.publish import OutputTarget, accepted_alerts, publish
from clearing.evening.read_and_plan import read_and_plan
from clearing.evening.replacing import record_replacement
from clearing.evening.request import EveningRequest
from clearing.evening.stale_runs import record_stale_runs
from clearing.evening.write import write_run
from clearing.guards.acceptance import AlertsError, refusals
from clearing.runs.folder import RunFolder, fingerprint
from clearing.runs.manifest import Manifest
from clearing.runs.provenance import Alert
from clearing.runs.summary import RunSummary, summarise
from clearing.support import parquet, progress
from clearing.support.errors import InputError
from clearing.support.staging import staging
from clearing.support.work_folders import scratch_folder
from clearing.verification.checks import verification_database

_STAGES = (
    "Reading the book",
    "Checking the positions",
    "Planning",
    "Adjusting the positions",
    "Verifying",
    "Publishing",
)
_GUARDS_SINCE_FORMAT_3 = ("unexplained_change", "event_contradicted")
"""The guards that an older run could not have accepted. They do not stop an unchanged repeat of that run."""


def run_evening(request: EveningRequest, target: OutputTarget, compression: parquet.Compression | None) -> RunSummary:
    """Read, check, plan, apply, verify and publish one evening. Raises `InputError` before anything is published."""
    target.require_usable(request.input_paths)
    out = None if target.dry_run else target.out
    progress.outline(*_STAGES)
    with (
        parquet.compressed(compression),
        staging(out) if out else scratch_folder() as work,
        verification_database() as database,
    ):
        planned = read_and_plan(request, work)
        manifest = new_manifest(request, planned)
        replaced_fingerprint = fingerprint(target.out) if target.out else None

        try:
            identical = target.find_identical_run(manifest, planned.plan)
        except InputError as error:
            raise InputError([*refusals(_unaccepted_alerts(request, manifest, None)), *error.faults]) from None
        enforce_guards(request, manifest, identical)
        if identical:
            return summarise(identical, "unchanged" if out else "dry_run", out)

        manifest, replaced_cash = record_replacement(target, manifest, planned)
        staged = write_run(RunFolder(work / "run", manifest), planned, target.out, replaced_cash, database)
        if request.history and not request.is_preview:
            staged = record_stale_runs(staged, request.history)
        if out is None:
            return summarise(staged, "dry_run", None)

        progress.stage("Publishing")
        summary = summarise(staged, "written", out)
        written, kept = publish(
            staged.path, out, replaced_fingerprint, lambda: bool(target.find_identical_run(manifest, planned.plan))
        )
        return replace(summary, status="written" if written else "unchanged", replaced=kept)


def enforce_guards(request: EveningRequest, manifest: Manifest, identical: RunFolder | None) -> None:
    """Raise `AlertsError` if the request is strict and the operator has not accepted every alert.

    `identical` is an already published run with the same inputs, if there is one. Alerts accepted in that run count as
    accepted, so a scheduler's retry succeeds.
    """
    if alerts := _unaccepted_alerts(request, manifest, identical):
        error = AlertsError(refusals(alerts))
        error.alerts = manifest.doubts
        raise error


def _unaccepted_alerts(request: EveningRequest, manifest: Manifest, identical: RunFolder | None) -> list[Alert]:
    if not request.strict:
        return []
    alerts = [alert for alert in manifest.doubts if not alert.accepted]
    if identical is None:
        return alerts
    if identical.version < 3:
        alerts = [alert for alert in alerts if alert.code not in _GUARDS_SINCE_FORMAT_3]
    accepted = accepted_alerts(identical.manifest)
    return [alert for alert in alerts if (alert.code, alert.event_id or alert.share) not in accepted]
