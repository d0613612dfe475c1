"""Makes the check `events`, which compares a run's manifest with its stored event files and with the SQL's results.

The SQL takes its events from the manifest, so this check is what ties the SQL to the files that the user gave.
"""

from clearing.inputs.events.read import build_event
from clearing.runs.event_record import EventRecord, differences, event_file, record_event
from clearing.runs.folder import RunFolder
from clearing.support import toml_file
from clearing.support.database import Connection
from clearing.support.errors import Diagnostics, InputError

_EVENTS_WITH_AN_EFFECT = """
    SELECT step FROM step.class_changes WHERE has_qualifying_series UNION SELECT step FROM step.affected_classes
"""


def event_file_findings(run: RunFolder) -> list[str]:
    """Read each event file stored in the run again, and describe where it differs from the manifest's record."""
    findings = []
    for step, record in enumerate(run.events, 1):
        file = event_file(step)
        try:
            content = (run.path / file).read_bytes()
            findings += [f"{file}: {finding}" for finding in _compare_event(content, step, record, run)]
        except (InputError, OSError, LookupError, TypeError, ArithmeticError, AttributeError) as error:
            findings.append(f"{file} does not give the manifest's event {step}: {error}")
    return findings


def summary_findings(run: RunFolder, db: Connection, *, balanced: bool | None) -> list[str]:
    """Check two claims in a run's manifest against the verification SQL, and describe any that is wrong.

    The claims are whether longs equal shorts (`balanced`), and whether each event adjusted nothing (`not_adjusted`).
    The summary and the sign-off page print both. The argument `balanced` is the SQL's answer, or None if the cash could
    not be totalled. The manifest of a run that is still being written has no `balanced` yet.
    """
    findings = []
    if balanced is not None and run.manifest.balanced not in (None, balanced):
        findings.append(f"manifest.json: longs {'' if balanced else 'do not '}equal shorts, but it says otherwise")
    steps_with_an_effect = {step for (step,) in db.execute(_EVENTS_WITH_AN_EFFECT).fetchall()}
    for event in run.events:
        if bool(event.not_adjusted) == (event.step in steps_with_an_effect):
            findings.append(f"manifest.json: event {event.id} has the wrong not_adjusted")
    return findings


def _compare_event(content: bytes, step: int, record: EventRecord, run: RunFolder) -> list[str]:
    """Rebuild an event's record from the bytes of its file, and describe each field that differs from `record`."""
    event = build_event(
        toml_file.parse("", content, Diagnostics()),
        content,
        rulebook=lambda _: record.rulebook.rules(),
        files=lambda _: record.fair_values,
    )
    rebuilt = record_event(event, step, None)
    # A member's extract may keep only its own fair values, while the hash is still that of the whole event's terms.
    exempt = {"terms_hash"} if run.manifest.extract and record.type == "close_out" else set()
    return [
        f"event {event.id} has {name} {getattr(rebuilt, name)}, but the manifest has {getattr(record, name)}"
        for name in differences(record, rebuilt, run.version)
        if name not in exempt
    ]
