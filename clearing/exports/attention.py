"""Lists the results and warnings that the sign-off page shows under "Needs attention"."""

from collections.abc import Iterator

import polars as pl

from clearing.exports.language import Language
from clearing.exports.older_runs import summarise_warning
from clearing.exports.pack import Pack
from clearing.exports.privacy import public_warnings, warnings_withheld
from clearing.plan.series_checks import collisions
from clearing.runs.event_record import EventRecord
from clearing.runs.manifest import Manifest
from clearing.support.errors import Fault, InputWarning
from clearing.support.messages import message


def attention_lines(pack: Pack) -> Iterator[str]:
    """Yield a sentence for each result that someone should follow up, such as a provisional ISIN or a shortfall."""
    language = pack.language
    yield from _verification_notes(pack)

    final_series = pack.series_map.filter(pl.col("isin_before").is_last_distinct())
    if provisional := final_series["isin_provisional"].sum():
        phrase = "attention.provisional_isins_for_member" if pack.member else "attention.provisional_isins"
        yield language.say(phrase, n=provisional)

    shortfalls = pack.rows("deposit_cover").filter(pl.col("shortfall_shares") > 0).collect()
    if shortfalls.height:
        yield language.say("attention.shortfalls", n=shortfalls.height, shares=shortfalls["shortfall_shares"].sum())

    collided = collisions(pack.series_map)
    if collided.height:
        groups = message("export.short_list", items=collided["isin_cum"].list.join(" / ").to_list())
        yield language.say("attention.collisions", n=collided.height, isins=groups.text(language.code))

    if pack.member is None:
        yield from _residuals(pack)
    yield from (_not_adjusted_line(event, language) for event in pack.run.events if event.not_adjusted)
    if pack.margins_incomplete:
        yield language.say("attention.no_margin")


def _verification_notes(pack: Pack) -> list[str]:
    """Return the notes that verification made about miscounted deposits, for the sign-off page.

    The notes name members, so a page that is exported for one member gets a generic sentence instead.
    """
    language, notes = pack.language, pack.verification.coded_notes
    if notes and pack.member is not None:
        return [language.say("attention.deposits_miscounted")]
    return [language.text(note.text(language.code)) for note in notes]


def _residuals(pack: Pack) -> Iterator[str]:
    """Yield a sentence for each currency in which the members' debits and credits do not add up to zero."""
    phrase = "attention.residual" if pack.run.manifest.balanced else "attention.unbalanced"
    totals = pack.rows("cash_due").group_by("currency").agg(pl.col("amount").sum()).sort("currency").collect()
    for currency, amount in totals.filter(pl.col("amount") != 0).iter_rows():
        yield pack.language.say(phrase, amount=amount, currency=currency)


def _not_adjusted_line(event: EventRecord, language: Language) -> str:
    """Return a sentence saying that an event adjusted no contract.

    The sentence includes the reason, if the run recorded the reason in a form that can be printed in this language.
    """
    reason = event.not_adjusted if language.code == "en" else language.translate(event.not_adjusted_message)
    if reason:
        return language.say("attention.not_adjusted_because", event=event.id, reason=reason)
    return language.say("attention.not_adjusted", event=event.id)


def warning_lines(pack: Pack) -> list[InputWarning]:
    """Return the run's warnings that the recipient of an export may see, translated into the export's language.

    The page for the whole run also lists the events that were skipped.
    """
    manifest, language = pack.run.manifest, pack.language
    warnings = _warnings_other_than_alerts(manifest)
    if pack.member is None:
        skipped = [InputWarning("", text) for text in _skipped_events(manifest, language)]
        return [_translated(warning, language) for warning in warnings] + skipped
    shown = public_warnings(warnings)
    if len(shown) < len(warnings):
        shown.append(warnings_withheld())
    return [_translated(warning, language) for warning in shown]


def _warnings_other_than_alerts(manifest: Manifest) -> list[InputWarning]:
    """Return the run's warnings, without those that repeat an alert. The page shows alerts in a separate section."""
    coded = {warning.text: warning for warning in manifest.coded_warnings}
    # Format version 1 stored no codes.
    warnings = [coded.get(text, InputWarning("", text)) for text in manifest.warnings]
    alert_codes = {alert.code for alert in manifest.doubts}
    return [warning for warning in warnings if warning.code not in alert_codes]


def _translated(warning: InputWarning, language: Language) -> InputWarning:
    """Return a warning with its text in a language. The English text is always the one that the run recorded."""
    if language.code == "en":
        return warning
    if sentence := language.translate(warning.message):
        return InputWarning(warning.code, str(Fault(warning.file, warning.line, sentence)))
    return InputWarning(warning.code, summarise_warning(warning, language))


def _skipped_events(manifest: Manifest, language: Language) -> list[str]:
    """Return a sentence for each event that was due but was not applied.

    Older runs stored these sentences only in English. In another language, one sentence then gives the number of
    events.
    """
    if language.code == "en":
        return list(manifest.skipped)
    sentences = [text for skipped in manifest.skipped_messages if (text := language.translate(skipped))]
    if len(sentences) < len(manifest.skipped):
        return [language.say("attention.skipped", n=len(manifest.skipped))]
    return sentences
