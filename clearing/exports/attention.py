"""What the sign-off page asks someone to look at: the run's doubts, what its results call for, and its warnings."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from clearing.exports import italian
from clearing.exports.pack import Pack
from clearing.exports.privacy import WITHHELD, public_warnings
from clearing.exports.standing import doubt_state, doubt_text
from clearing.plan.series_rules import collisions
from clearing.support.errors import InputWarning, format_list


class DoubtLine(NamedTuple):
    code: str
    state: str
    text: str


def doubts(pack: Pack) -> list[DoubtLine]:
    language, is_whole = pack.language, pack.member is None
    return [
        DoubtLine(doubt.code, doubt_state(doubt, language), doubt_text(doubt, language, with_evidence=is_whole))
        for doubt in pack.run.manifest.doubts
    ]


def attention(pack: Pack) -> Iterator[str]:
    language, say, series_map = pack.language, pack.language.say, pack.series_map
    if pack.verification.notes:  # they name members
        is_verbatim = pack.member is None and language.code == "en"
        yield from map(language.text, pack.verification.notes) if is_verbatim else [say("deposits_miscounted")]
    if provisional := series_map.filter(pl.col("isin_before").is_last_distinct())["isin_provisional"].sum():
        yield say("provisional_member" if pack.member else "provisional", n=provisional)
    short = pack.rows("deposit_cover").filter(pl.col("shortfall_shares") > 0).collect()
    if short.height:
        yield say("shortfalls", n=short.height, shares=short["shortfall_shares"].sum())
    if (collided := collisions(series_map)).height:
        yield say("collisions", n=collided.height, isins=format_list(collided["isin_cum"].list.join(" / ")))
    if pack.member is None:
        sums = pack.rows("rp_ms12").group_by("currency").agg(pl.col("amount").sum()).sort("currency").collect()
        for currency, amount in sums.filter(pl.col("amount") != 0).iter_rows():
            yield say("residual" if pack.run.manifest.balanced else "unbalanced", amount=amount, currency=currency)
    for event in pack.run.events:
        if event.not_adjusted:
            why = f": {event.not_adjusted}" if language.code == "en" else ""
            yield f"{say('not_adjusted', event=event.id)}{language.text(why)}."
    if pack.margins_incomplete:
        yield say("no_margin")


def warnings(pack: Pack) -> list[InputWarning]:
    """The run's warnings in the page's language, less those that are among its doubts. An older run's have no code."""
    manifest, language = pack.run.manifest, pack.language
    codes, doubted = {each.text: each.code for each in manifest.coded_warnings}, {d.code for d in manifest.doubts}
    every = [InputWarning(codes.get(text, ""), text) for text in manifest.warnings if codes.get(text) not in doubted]
    shown = every if pack.member is None else public_warnings(every)
    lines = [InputWarning(c.code, italian.warning(c.code, c.text)) for c in shown] if language.code == "it" else shown
    if len(shown) < len(every):
        return [*lines, InputWarning(WITHHELD, language.say(WITHHELD))]
    if pack.member is None and manifest.skipped:
        skipped = manifest.skipped if language.code == "en" else [language.say("skipped", n=len(manifest.skipped))]
        return [*lines, *(InputWarning("", text) for text in skipped)]
    return lines
