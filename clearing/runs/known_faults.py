"""Describes the known errors in runs of older format versions, which pass verification under their own rules."""

import polars as pl

from clearing.domain.book_columns import HOLDER
from clearing.runs.event_record import EventRecord
from clearing.runs.folder import RunFolder
from clearing.support.messages import SHOWN, Message, message

_VERSION_1_SHARE_EXCHANGES = ("split", "bonus_issue", "merger", "conversion", "basket")


def miscounted_deposit_notes(run: RunFolder) -> list[Message]:
    """Return notes on the deposits that a run of format version 1 failed to convert.

    Version 1 never changed the number of deposited shares. After a 2-for-1 split, a deposit of 1,000 shares was still
    counted as 1,000 where it had become 2,000, so the number of contracts that it covered was wrong.
    """
    if run.version > 1:
        return []
    event_ids = [event.id for event in run.events if _changes_share_count(event)]
    moves = run.read("class_map").filter(pl.col("event_id").is_in(event_ids))
    is_affected = pl.any_horizontal(
        pl.col(name).is_in(moves[name].implode()) for name in ("class_symbol_cum", "class_symbol_ex")
    )
    deposits = run.read("deposit_cover").filter(is_affected).sort(HOLDER)
    notes = [
        message(
            "deposit_miscounted.one",
            shares=str(row["shares"]),
            member=row["member"],
            account=row["account"],
            class_symbol=row["class_symbol_cum"],
            contracts=str(row["covered_contracts_ex"]),
        )
        for row in deposits.head(SHOWN).iter_rows(named=True)
    ]
    if deposits.height > SHOWN:
        notes.append(message("deposit_miscounted.more", deposits=deposits.height - SHOWN))
    return notes


def _changes_share_count(event: EventRecord) -> bool:
    """Return whether the event exchanged the share. A K above 1 implies a consolidation, whatever the event's type."""
    return event.type in _VERSION_1_SHARE_EXCHANGES or "shares_before" in event.terms or (event.k or 0) > 1
