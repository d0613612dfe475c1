"""Tells the recipient of an export whether the run is a preview, was replaced, or replaces an earlier run.

Every format prints the same notices, because they decide whether the run's cash is to be settled.
"""

from collections.abc import Iterator
from typing import NamedTuple

from clearing.exports.language import Language
from clearing.runs.folder import MANIFEST, RunFolder
from clearing.runs.replaced_names import former_name
from clearing.support.hashing import sha256

_SHORT_FINGERPRINT_LENGTH = 12


class Notice(NamedTuple):
    """Holds one remark for the reader of an export, such as that the run is a preview, as a code and a sentence."""

    code: str
    text: str


def notice(code: str, language: Language, **values: object) -> Notice:
    """Return a remark for the reader of an export, with its sentence from the catalogue's `export.notice.<code>`."""
    return Notice(code, language.say(f"notice.{code}", **values))


def status_notices(run: RunFolder, language: Language) -> Iterator[Notice]:
    """Yield remarks that the run is a preview, was replaced, or replaces an earlier run. An ordinary run has none.

    They tell the reader of an export whether the run's cash is to be settled.
    """
    manifest = run.manifest
    if was_replaced(run):
        yield notice("was_replaced", language)
    if manifest.indicative:
        yield notice("indicative", language)
        for assumption in manifest.assumptions:
            term, value = language.term(assumption.term), language.number(assumption.value)
            yield notice("assumed_term", language, event=assumption.event_id, term=term, value=value)
    if replaced := manifest.replaces:
        events_and_fingerprint = ", ".join([*replaced.event_ids, replaced.fingerprint[:_SHORT_FINGERPRINT_LENGTH]])
        yield notice("replaces", language, date=replaced.business_date, which=events_and_fingerprint)
        if replaced.value_date:
            yield notice("earlier_cash_paid", language, date=replaced.value_date)
            if replaced.correction_dates:
                yield notice("earlier_corrections_stand", language)
        else:
            yield notice("earlier_cash_superseded", language)
    elif any(warning.code == "replaced_run_damaged" for warning in manifest.coded_warnings):
        yield notice("replaces_damaged_run", language)
    if manifest.attached_isins:
        superseded = superseded_fingerprints(run)
        yield notice("isins_attached", language, which=superseded[-1] if superseded else "")


def was_replaced(run: RunFolder) -> bool:
    """Return whether a later run has replaced this run.

    A replaced run's folder is renamed to `RUN.replaced-N`. A member's own run can have any folder name, so its
    manifest records whether the whole run had been replaced when the member's run was exported.
    """
    extract = run.manifest.extract
    return bool(former_name(run.path.resolve()) or (extract and extract.replaced))


def whole_run_fingerprint(run: RunFolder) -> str:
    """Return the SHA-256 hash of the run's manifest, by which later runs refer to the run.

    For a member's own run, return the hash of the clearing house's run from which it was exported.
    """
    return run.manifest.extract.fingerprint if run.manifest.extract else sha256(run.path / MANIFEST)


def superseded_fingerprints(run: RunFolder) -> list[str]:
    """Return a short id for each earlier run that this run has replaced, oldest first.

    The id is the first 12 characters of the hash of that run's manifest.
    """
    return [fingerprint[:_SHORT_FINGERPRINT_LENGTH] for fingerprint in run.manifest.supersedes]
