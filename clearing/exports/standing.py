"""How far an export counts: a preview, a reissue, or a run with doubts. Every format says so in the same words."""

from collections.abc import Iterator

from clearing.exports import italian
from clearing.exports.events import term_name
from clearing.exports.phrases import DOUBTS, OTHER_DOUBT
from clearing.exports.words import Language
from clearing.runs.folder import MANIFEST, RunFolder
from clearing.runs.provenance import Alert
from clearing.runs.replaced_names import former_name
from clearing.support.hashing import sha256

_FINGERPRINT_SHOWN = 12


def whole_fingerprint(run: RunFolder) -> str:
    """The fingerprint by which a later run names this one. A member's own run goes by that of the whole."""
    return run.manifest.extract.fingerprint if run.manifest.extract else sha256(run.path / MANIFEST)


def superseded(run: RunFolder) -> list[str]:
    """The runs whose place this one has taken, by their short fingerprints."""
    return [fingerprint[:_FINGERPRINT_SHOWN] for fingerprint in run.manifest.supersedes]


def was_replaced(run: RunFolder) -> bool:
    """Only its folder's name says so, which a member's own run does not inherit."""
    extract = run.manifest.extract
    return bool(former_name(run.path.resolve()) or (extract and extract.replaced))


def notices(run: RunFolder, language: Language) -> Iterator[str]:
    """What whoever reads any one report must know before paying on it."""
    say, manifest = language.say, run.manifest
    if was_replaced(run):
        yield say("was_replaced")
    if manifest.indicative:
        yield say("indicative")
        for each in manifest.assumptions:
            term, value = term_name(each.term, language), language.figure(each.value)
            yield say("assumed", event=each.event_id, term=term, value=value)
    if old := manifest.replaces:
        which = ", ".join([*old.event_ids, old.fingerprint[:_FINGERPRINT_SHOWN]])
        yield say("replaces", date=old.business_date, which=which)
        yield say("paid", date=old.value_date) if old.value_date else say("superseded")
    elif any(caution.code == "replaced_run_damaged" for caution in manifest.coded_warnings):
        yield say("replaces_damaged")
    if manifest.attached_isins:
        yield say("reissued", which="".join(superseded(run)[-1:]))


def doubt_text(doubt: Alert, language: Language, *, with_evidence: bool) -> str:
    if with_evidence and language.code == "en":
        return language.text(doubt.message)
    event = f"{doubt.event_id}: " if doubt.event_id else ""
    evidence = italian.references(doubt.message) if with_evidence else ""
    return language.text(f"{event}{language.pick(DOUBTS.get(doubt.code, OTHER_DOUBT))}{evidence}")


def doubt_state(doubt: Alert, language: Language) -> str:
    return language.say("accepted" if doubt.accepted else "not_accepted")
