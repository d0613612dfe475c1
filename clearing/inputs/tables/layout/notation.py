"""Decides a file's decimal mark and its order of day and month, from all the numbers and dates in the file."""

from collections.abc import Sequence

import polars as pl

from clearing.inputs.tables.cells.records import Records
from clearing.inputs.tables.cells.spellings import Spelling
from clearing.inputs.tables.layout.layout import BookEvidence
from clearing.inputs.tables.mapping import feed_changed
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.support import spelling
from clearing.support.errors import Diagnostics, input_error
from clearing.support.exact import plain
from clearing.support.messages import message
from clearing.support.spelling import NATIVE, DateOrder, DecimalMark

USUAL_DECIMAL_MARK: dict[str | None, DecimalMark] = {";": "comma", ",": "point"}
"""The decimal mark that usually goes with each delimiter."""
DATE_ORDER_NAMES = {"dmy": "day first", "mdy": "month first"}


def decide_decimal_mark(records: Records, session: ReadSession) -> DecimalMark | None:
    """Return whether a file's numbers use a decimal point or a decimal comma, or None if nothing settles that.

    The user's mapping file decides first, then any unambiguous number in the file, such as 4,25, and then `--decimal`.
    The option comes last so that it can serve a book in which only some files are ambiguous.
    """
    source, stated, diagnostics = records.source, records.source.header.stated, session.diagnostics
    numbers = _spellings_of(records, "number")
    proved, line = _proved_decimal_mark(records, numbers)
    if proved and stated.decimal != proved and (stated.decimal or stated.is_complete):
        expected = f"a decimal {stated.decimal}" if stated.decimal else f'no mark (add decimal = "{proved}")'
        difference = f"a number has a decimal {proved}, but the mapping states {expected}"
        raise input_error(source.label, feed_changed(difference), line)
    if proved and session.options.decimal not in (None, proved):
        diagnostics.warn(source.label, line, message(f"decimal_mark_overruled.{proved}"))
    mark = stated.decimal or proved or source.decimal_mark or session.options.decimal
    if mark is None and not stated.is_complete:
        mark = _mark_shown_by_a_quantity(source, numbers, diagnostics)
    # A saved mapping only records an earlier night's mark, so it does not confirm that tonight's 1.000 means 1.
    is_confirmed = mark == session.options.decimal or (stated.decimal and not stated.is_complete)
    if mark and not is_confirmed:
        _check_for_thousands_marks(records, numbers, mark, diagnostics)
    return mark


def proved_date_orders(records: Records) -> dict[DateOrder, Spelling]:
    """Return which date orders (day first, month first) a table certainly uses, each with the first date as proof.

    A date is proof if it can be read in only one order: 19/06/2026 must have the day first.
    """
    proofs: dict[DateOrder, Spelling] = {}
    for date in _spellings_of(records, "date"):
        if len(readings := spelling.date_readings(date.text[:100])) == 1:
            proofs.setdefault(next(iter(readings)), date)
    return proofs


def decide_date_order(records: Records, evidence: BookEvidence, session: ReadSession) -> DateOrder | None:
    """Return whether a file's dates have the day or the month first, or None if that is unknown or does not matter.

    The order comes from the user's mapping file, from an unambiguous date such as 19/06/2026, or from `--dates`.
    Failing those, the order is guessed with a warning: that of the book's other files, or else day first if the file is
    delimited by semicolons.
    """
    source, stated, proofs = records.source, records.source.header.stated, proved_date_orders(records)
    if len(proofs) > 1:
        first, second = proofs.values()
        fault = f'"{second.text}" and "{first.text}" on line {first.line} put day and month in opposite orders.'
        raise input_error(source.label, f"{fault} Use one.", second.line)
    for proved, date in proofs.items():
        if stated.dates != proved and (stated.dates or stated.is_complete):
            expected = DATE_ORDER_NAMES[stated.dates] if stated.dates else f'no order (add dates = "{proved}")'
            difference = f'"{date.text}" has the {DATE_ORDER_NAMES[proved]}, but the mapping states {expected}'
            raise input_error(source.label, feed_changed(difference), date.line)
        return proved
    dates = _spellings_of(records, "date")
    ambiguous = next((date for date in dates if len(set(spelling.date_readings(date.text[:100]).values())) > 1), None)
    if stated.dates or ambiguous is None:
        return stated.dates
    if session.options.dates:
        return session.options.dates
    if stated.is_complete:
        difference = f'"{ambiguous.text}" needs an order of day and month, and the mapping states none'
        raise input_error(source.label, feed_changed(difference), ambiguous.line)
    if len(evidence.date_orders) == 1:
        order, reason = next(iter(evidence.date_orders)), message("date_order_reason.other_files")
    elif source.delimiter == ";" and not evidence.date_orders:
        order, reason = "dmy", message("date_order_reason.semicolons")
    else:
        return None
    read = spelling.day(ambiguous.text, order)
    warning = message(f"date_order_assumed.{order}", text=ambiguous.text, day=read, reason=reason)
    session.diagnostics.warn(source.label, ambiguous.line, warning)
    return order


def _spellings_of(records: Records, form: str) -> list[Spelling]:
    """Return the distinct texts in a table's number columns or date columns, as `form` says, in file order.

    Plain numbers such as `-12`, which polars converts, are left out.
    """
    columns = (each for each in records.spellings.values() if each.column.type.form == form)
    return sorted((one for each in columns for one in each.others), key=lambda one: one.line)


def _proved_decimal_mark(records: Records, numbers: Sequence[Spelling]) -> tuple[DecimalMark | None, int | None]:
    """Return the decimal mark that a file certainly uses, and the first line with an unambiguous number like 4,25.

    Both are None if no number settles the mark. Raise `InputError` if the file uses both a point and a comma.
    """
    point_lines = [line for each in records.spellings.values() if (line := each.first_point_line)]
    first_lines: dict[DecimalMark, int] = {"point": min(point_lines)} if point_lines else {}
    for number in numbers:
        if mark := _only_possible_mark(number):
            first_lines[mark] = min(first_lines.get(mark, number.line), number.line)
    if len(first_lines) < 2:
        return next(iter(first_lines.items()), (None, None))
    (first, first_line), (second, line) = sorted(first_lines.items(), key=lambda proof: proof[1])
    culprits = (number for number in numbers if number.line == line and _only_possible_mark(number) == second)
    example = next((f' ({number.column.name} "{number.text}")' for number in culprits), "")
    fault = f"a number has a decimal {second}{example}, but line {first_line} has a decimal {first}. Use one mark."
    is_stated = records.source.header.stated.decimal is not None
    raise input_error(records.source.label, feed_changed(fault.removesuffix(".")) if is_stated else fault, line)


def _only_possible_mark(number: Spelling) -> DecimalMark | None:
    readings = {} if number.text.startswith(NATIVE) else spelling.readings(number.text[:100])
    return next(iter(readings)) if len(readings) == 1 else None


def _mark_shown_by_a_quantity(
    source: Source, numbers: Sequence[Spelling], diagnostics: Diagnostics
) -> DecimalMark | None:
    """Infer a file's decimal mark from the fact that quantities are whole numbers, and warn. Return None if unclear.

    A quantity of 1.200 cannot be 1.2, so its point is a thousands mark and the decimal mark is a comma. The inferred
    mark must also be the usual one for the delimiter: a comma with semicolons, or a point with commas.
    """
    mark = USUAL_DECIMAL_MARK.get(source.delimiter)
    if mark is None:
        return None
    for number in (number for number in numbers if not number.column.type.decimals):
        readings = spelling.readings(number.text[:100])
        whole_under = [each for each, value in readings.items() if value == value.to_integral()]
        if len(readings) == 2 and whole_under == [mark]:
            value = max(readings.values(), key=abs)
            warning = message("decimal_mark_assumed", column=number.column.name, text=number.text, value=value)
            diagnostics.warn(source.label, number.line, warning)
            return mark
    return None


def _check_for_thousands_marks(
    records: Records, numbers: Sequence[Spelling], mark: DecimalMark, diagnostics: Diagnostics
) -> None:
    """Warn of a lot or quantity such as 1.000, which may mean a thousand even if the prices have a decimal point.

    The value is refused instead if its column also has a number with no decimals, such as 500. The column is then not
    simply formatted to three decimals, so a thousand is the likelier meaning.
    """
    suspects: dict[str, Spelling] = {}
    for number in numbers:
        with_point = number.text if mark == "point" else number.text.translate(str.maketrans(".,", ",."))
        if number.column.type.shares and spelling.may_be_thousands(with_point.lstrip("+-")):
            suspects.setdefault(number.column.name, number)
    for name, number in suspects.items():
        small, large = map(plain, sorted(spelling.readings(number.text).values(), key=abs))
        if records.spellings[name].distinct.select(pl.col("text").str.contains("^-?[1-9][0-9]*$").any()).item():
            fault = (
                f'{name} "{number.text}" is ambiguous: it can be {small} or {large}. The file has a decimal {mark}: '
                f"give --decimal {mark} to confirm {small}, or take the thousands marks out."
            )
            diagnostics.fault(records.source.label, number.line, fault)
        else:
            warning = message(f"thousands_mark_assumed.{mark}", column=name, text=number.text, small=small, large=large)
            diagnostics.warn(records.source.label, number.line, warning)
