"""Represents a custodian's MT564 or ISO 20022 message as one list of fields, with MT564's names and notation.

Each field records whether it was used in drafting the event. Unused fields are listed for a person to read.
"""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.notices.currencies import Amount
from clearing.notices.ratios import Ratio
from clearing.notices.statements import Statement
from clearing.support import limits, spelling

FUNCTION, SECURITY, UNDERLYING, NARRATIVE, PAGE = "function", "security", "underlying", "narrative", "page"
"""Our names for the fields that have no four-letter qualifier in an MT564."""

_DECIMAL = r"[0-9]{1,18},[0-9]{0,18}"
"""Matches a number in SWIFT's notation, such as `0,32` or `10,`."""
_DATE_AND_TIME = re.compile(
    r"(?P<date>[0-9]{8})(?:(?P<time>[0-9]{4})[0-9]{2}(?:,[0-9]{1,3})?(?:/(?P<offset>N?[0-9]{2}(?:[0-9]{2})?))?)?"
)
"""Matches the date formats 98A, 98C and 98E: `20270514`, `20270514173000` and `20270514173000,5/N0330`."""
_PLAIN_AMOUNT = {"ACTU", "INCO", "CAPO", "TXBL", "TXFR", "TXDF", "FLFR", "UNFR"}
"""The codes that may accompany an actual amount per share. ACTU says so, and the others only describe its tax."""


@dataclass(eq=False)
class Field:
    """Holds one field of a custodian's SWIFT or ISO 20022 message. `parts` is its value, split at the slashes.

    A message has a block for each choice that it offers the shareholder, and inside that a block for each movement of
    cash or securities. `option` and `movement` identify the blocks that contain this field.
    """

    name: str
    parts: tuple[str, ...]
    line: int
    quote: str
    option: int | None = None
    movement: int | None = None
    used: bool = False

    @property
    def text(self) -> str:
        return "/".join(self.parts)

    def day(self) -> Statement:
        """Read the field as a date, written `20270514` or, with a time and a zone, `20270514173000/01`."""
        if self.text in ("UKWN", "ONGO", "OPEN"):
            return Statement(None, self.quote, "the sender does not know the date yet")
        found: dict[spelling.DateOrder, date] = {}
        if written := _DATE_AND_TIME.fullmatch(self.text):
            if written["offset"] and _may_be_another_day(written):
                return Statement(None, self.quote, "its time and zone leave the day in doubt")
            found = spelling.date_readings(written["date"])
        return Statement(found.get("dmy"), self.quote, None if found else "the date is garbled")

    def figure(self, text: str) -> Statement:
        """Read one part of the field as a positive number, such as `0,32`."""
        if text == "UKWN":
            return Statement(None, self.quote, "the sender does not know it yet")
        value = Decimal(text.replace(",", ".")) if re.fullmatch(_DECIMAL, text) else None
        if value is None or not 0 < value < limits.TERM_COUNT:
            return Statement(None, self.quote, "it is no positive figure")
        return Statement(value, self.quote)

    def ratio(self) -> Ratio:
        """Read the field as a ratio of new shares to old, such as `1,/5,`."""
        if len(self.parts) != 2:
            problem = self.figure("UKWN" if self.text == "UKWN" else "")
            return Ratio(problem, problem)
        new, old = map(self.figure, self.parts)
        if new.value and old.value:
            return Ratio(new, old)
        unreliable = new if new.problem else old
        return Ratio(unreliable, unreliable)

    def amount(self) -> Amount:
        """Read this field of a SWIFT message as a cash amount per share, such as `EUR0,32`.

        A percentage or an estimate gives no value, and is left for a person to decide.
        """
        amounts = [match for part in self.parts if (match := re.fullmatch(rf"([A-Z]{{3}})({_DECIMAL})", part))]
        others = {part for part in self.parts if part not in _PLAIN_AMOUNT} - {match[0] for match in amounts}
        if self.text == "UKWN":
            return Amount(self.figure("UKWN"))
        if len(amounts) != 1 or others:
            return Amount(Statement(None, self.quote, "it is not an actual amount a share, in a currency"))
        return Amount(self.figure(amounts[0][2]), frozenset([amounts[0][1]]))


def _may_be_another_day(written: re.Match[str]) -> bool:
    """Return whether a timestamp in another time zone could fall on a different date at the venue.

    For example, 23:00 in UTC or in New York is already the next day in Milan. A time of 00:00 always gives False,
    because senders write midnight when they mean a date with no time.
    """
    offset = written["offset"].removeprefix("N").ljust(4, "0")
    minutes_ahead = (60 * int(offset[:2]) + int(offset[2:])) * (-1 if written["offset"].startswith("N") else 1)
    minutes = 60 * int(written["time"][:2]) + int(written["time"][2:])
    return minutes != 0 and not 0 <= minutes - minutes_ahead < 22 * 60


@dataclass(frozen=True)
class CustodianMessage:
    """Holds the fields of a message that could affect an adjustment. Others, such as accounts, are left out."""

    fields: list[Field]

    def find(self, *names: str) -> list[Field]:
        """Return the SWIFT message's fields that have any of the given names, without marking them as used."""
        return [field for field in self.fields if field.name in names]

    def use(self, *names: str) -> list[Field]:
        """Return the SWIFT message's fields that have any of the given names, and mark them as used in the draft."""
        found = self.find(*names)
        for field in found:
            field.used = True
        return found

    def codes(self, name: str) -> set[str]:
        """Return the distinct values of the SWIFT message's fields called `name`."""
        return {field.text for field in self.find(name)}

    def accept(self, name: str, *values: str) -> None:
        """Mark the SWIFT message's fields called `name` as understood, if their value is one of `values`.

        A field with any other value is later listed for a person to read.
        """
        for field in self.find(name):
            field.used = field.used or field.text in values
