"""Writes the format `run`: one member's part of a run, as a run folder that commands such as `verify` can read.

The folder is made by filtering the stored files, and not by running the evening again. Its figures and provisional
ISINs are therefore those of the whole run, whichever release made that run.
"""

import hashlib
from dataclasses import replace
from pathlib import Path

from clearing.exports.alerts import text_without_evidence
from clearing.exports.language import Language
from clearing.exports.member_events import event_for_member
from clearing.exports.pack import is_net
from clearing.exports.privacy import (
    has_orders_without_member,
    public_warnings,
    rows_for_member,
    visible_isins,
    warnings_withheld,
)
from clearing.exports.run_status import was_replaced, whole_run_fingerprint
from clearing.runs.cash_ledger import write_inherited_of_member
from clearing.runs.event_record import EventRecord
from clearing.runs.folder import RunFolder, hashes, write_manifest
from clearing.runs.formats import later_columns, table_files
from clearing.runs.manifest import CheckRecord, InputFile, Manifest
from clearing.runs.provenance import Alert, Extract, Replacement, Withheld
from clearing.support.errors import VerificationError
from clearing.support.parquet import scan, write
from clearing.verification.checks import HASH_CHECK, begin_checks, verification_database
from clearing.verification.member_extract import withheld_series


def write_member_run(run: RunFolder, member: str, folder: Path) -> None:
    """Write the part of a run that one member may see into `folder`, and verify the result."""
    for file in table_files(run.version):
        (folder / file).parent.mkdir(exist_ok=True)
        rows = rows_for_member(run, file, scan(run.locate(file)), member)
        # If an older run has a column that a later format version introduced, that column is one of the user's own.
        write(rows.drop(*later_columns(run.version, file), strict=False), folder / file)
    write_inherited_of_member(run, member, folder)
    isins = visible_isins(run, member)
    events = []
    for event in run.events:
        record, text = event_for_member(event, run.locate(event.file).read_bytes(), isins)
        (folder / event.file).write_bytes(text.encode())
        events.append(record)
    write_manifest(_verified(RunFolder(folder, _member_manifest(run, member, tuple(events)))))


def _verified(run: RunFolder) -> RunFolder:
    """Verify the run folder exported for one member. Return it with the checks and file hashes in its manifest.

    Raises `VerificationError` if any check fails.
    """
    with verification_database() as database:
        finish_checks = begin_checks(database, run)
        checks, balanced = finish_checks()
    if failures := [f"{check.name}: {finding}" for check in checks for finding in check.findings]:
        raise VerificationError("\n".join(failures))
    passed = (CheckRecord(*HASH_CHECK, True), *(CheckRecord(check.name, check.question, True) for check in checks))
    return replace(run, manifest=replace(run.manifest, outputs=hashes(run.path), balanced=balanced, checks=passed))


def _member_manifest(run: RunFolder, member: str, events: tuple[EventRecord, ...]) -> Manifest:
    """Return the manifest for the copy of a run that is exported to one member.

    Each field is listed here explicitly, in the manifest and in its alerts. So if a developer later adds a field to
    either, members do not see that field until it is listed here too.
    """
    whole = run.manifest
    fingerprint = whole_run_fingerprint(run)
    warnings = public_warnings(whole.coded_warnings)
    if len(warnings) < len(whole.warnings):
        warnings.append(warnings_withheld())
    return Manifest(
        format_version=whole.format_version,
        clearing_version=whole.clearing_version,
        business_date=whole.business_date,
        events=events,
        skipped=(),
        inputs=(),
        read_options={},
        inputs_hash=hashlib.sha256(f"{fingerprint}\n{member}".encode()).hexdigest(),
        flat=None,
        outputs={},
        warnings=tuple(warning.text for warning in warnings),
        coded_warnings=tuple(warnings),
        balanced=None,
        checks=(),
        doubts=tuple(_without_evidence(alert) for alert in whole.doubts),
        indicative=whole.indicative,
        assumptions=whole.assumptions,
        replaces=whole.replaces and _without_changes(whole.replaces),
        supersedes=whole.supersedes,
        attached_isins=tuple(InputFile("", file.sha256) for file in whole.attached_isins),
        extract=Extract(
            member=member,
            fingerprint=fingerprint,
            net=is_net(whole),
            withheld=_series_of_other_members(run, member),
            replaced=was_replaced(run),
            orders_withheld=has_orders_without_member(run),
        ),
    )


def _without_evidence(alert: Alert) -> Alert:
    """Reword an alert about the evening's inputs, such as "this book is stale", so that one member may read it.

    The original text may name another member, so it is replaced by the standard sentence for that kind of alert.
    """
    text = text_without_evidence(alert, Language("en"))
    return Alert(code=alert.code, message=text, accepted=alert.accepted, event_id=alert.event_id)


def _without_changes(replaced: Replacement) -> Replacement:
    """Return the record of a replaced run without its list of changed inputs, which may name any member."""
    return Replacement(
        business_date=replaced.business_date,
        fingerprint=replaced.fingerprint,
        event_ids=replaced.event_ids,
        value_date=replaced.value_date,
        changes=(),
        cash_dates=replaced.cash_dates,
        correction_dates=replaced.correction_dates,
    )


def _series_of_other_members(run: RunFolder, member: str) -> tuple[Withheld, ...]:
    """Summarise the series that are left out of the copy of a run exported to one member.

    Verification of that copy needs the summary, which names no series and no member. A series is left out only if the
    book was a single file of positions and this member does not hold the series.
    """
    if run.manifest.extract:
        return run.manifest.extract.withheld
    return withheld_series(run, member) if run.manifest.flat else ()
