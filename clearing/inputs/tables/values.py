"""Parses the text of one cell as a number, a date, a currency or one of a column's words."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from clearing.domain.expiries import EXPIRY_RULES, ExpiryRule
from clearing.domain.money import currency_code
from clearing.domain.table_contract import Column, Type
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.support import spelling
from clearing.support.errors import suggestion
from clearing.support.spelling import NATIVE, Ambiguous, DateOrder, DecimalMark, Unreadable, folded

_WORDS_FOR_EMPTY = frozenset(("-", "--", "–", "—", "null", "none", "nan", "na", "n/a", "n.a.", "n.d.", "nd", "\\n"))
EXCEL_DAY_ZERO = date(1899, 12, 30)


@dataclass(frozen=True)
class ValueParser:
    """Parses the cells of one file, whose decimal mark and order of day and month have already been decided."""

    source: Source
    decimal_mark: DecimalMark | None
    date_order: DateOrder | None
    session: ReadSession

    def parse(self, column: Column, text: str) -> object:
        """Return the value of a cell of `column`, or raise `Unreadable` with the reason."""
        kind = column.type
        if len(text) > 100:
            raise Unreadable("is far too long")
        if text.casefold() in _WORDS_FOR_EMPTY and column.need != "value":
            return None
        if kind.form == "number":
            number = spelling.fitted(self._number(text, kind), kind.decimals, kind.limit)
            return Decimal(f"{number:.{kind.decimals}f}") if kind.decimals else int(number)
        if kind.form == "date":
            month = spelling.month(text) if column.name == "expiry" else None
            return expiry_in_month(month, self.session) if month else parse_date(text, self.date_order)
        return _currency(text) if kind.form == "currency" else _word(text, column)

    def _number(self, text: str, kind: Type) -> Decimal:
        if text.startswith(NATIVE):
            return Decimal(text[1:])
        if re.search("[$£]", text):
            if not self.source.header.has("currency"):
                code = "USD" if "$" in text else "GBP"
                raise Unreadable(
                    "has a currency sign, but its table has no column currency to say which is meant. "
                    f'Add one, or state it with --mapping: [constants] currency = "{code}"'
                )
            text = re.sub("[$£] ?", "", text, count=1)
        mark = self.decimal_mark
        may_have_thousands = "," in text or (kind.shares and spelling.may_be_thousands(text.lstrip("+-")))
        if mark is None and self.source.delimiter == "," and not may_have_thousands:
            mark = "point"  # A file with commas between its cells uses a decimal point, but a lot of 1.000 is in doubt.
        try:
            return spelling.number(text, mark)
        except Ambiguous as error:
            raise Ambiguous(
                f"is ambiguous: it {error}, and nothing else in the file shows its decimal mark. "
                "Give --decimal point or --decimal comma"
            ) from None


def expiry_rule(session: ReadSession) -> ExpiryRule | None:
    """Return the rule that the user gave for finding the expiry date in a month, if any."""
    return EXPIRY_RULES.get(session.options.expiry or "")


def expiry_in_month(month: date, session: ReadSession) -> date:
    """Return a month's expiry date under `--expiry`, moved to the previous trading day if the venue is closed."""
    rule = expiry_rule(session)
    if rule is None:
        raise Unreadable(
            "is a month with no day. Give the day, or --expiry third-friday if that is the rule "
            "(or last-tuesday, or last-thursday)"
        )
    day, calendar = rule.day_in(month), session.venue.calendar_or_default()
    if session.venue.calendar is None and session.options.expiry != "third-friday":
        return day  # The default calendar is Milan's, and its holidays say nothing about a venue with another rule.
    return calendar.on_or_before(day) if calendar.first < day <= calendar.last else day


def parse_date(text: str, order: DateOrder | None) -> date:
    """Parse a date. A five-digit number is taken as an Excel date whose cell has lost its format."""
    if re.fullmatch(r"[3-7][0-9]{4}(\.0+)?", text):
        return EXCEL_DAY_ZERO + timedelta(days=int(text[:5]))
    try:
        return spelling.day(text, order)
    except Ambiguous as error:
        raise Ambiguous(f"is ambiguous: it {error}. Give --dates dmy or --dates mdy") from None


def _currency(text: str) -> str:
    if text.upper() in ("€", "EURO", "EU"):
        return "EUR"
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise Unreadable("is not a currency code of three letters")
    return currency_code(text)


def _word(text: str, column: Column) -> object:
    kind = column.type
    if folded(text) in kind.words:
        return kind.words[folded(text)]
    advice = f' Translate it with --mapping: under [values.{column.name}], set "{text}" to one of those words'
    if column.name == "kind":
        advice += ', or to "other" if the row is no derivative'
    elif column.need != "value":
        advice += ', or to "" for an empty cell'
    raise Unreadable(f"is not one of {', '.join(kind.choices)}.{suggestion(text, kind.choices) or advice}")
