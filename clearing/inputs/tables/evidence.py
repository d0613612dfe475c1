"""What a whole file shows about its decimal mark and its order of day and month."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from clearing.domain.table_contract import Column
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source
from clearing.support import spelling
from clearing.support.errors import input_error
from clearing.support.exact import plain
from clearing.support.spelling import NATIVE, DateOrder, DecimalMark


class Spelt(NamedTuple):
    """One distinct spelling in a column, the first line that has it, and how many rows do."""

    column: Column
    text: str
    line: int
    rows: int


def decimal_mark(
    source: Source, numbers: Sequence[Spelt], first_point: int | None, reading: Reading
) -> DecimalMark | None:
    """The mark that the file proves or the user gives. `first_point` is a line known to prove the point."""
    proofs: dict[DecimalMark, int] = {"point": first_point} if first_point else {}
    for spelt in numbers:
        if mark := _proves(spelt):
            proofs[mark] = min(proofs.get(mark, spelt.line), spelt.line)
    if len(proofs) > 1:
        (first, first_line), (second, line) = sorted(proofs.items(), key=lambda proof: proof[1])
        example = next(
            (f' ({s.column.name} "{s.text}")' for s in numbers if s.line == line and _proves(s) == second), ""
        )
        message = (
            f"a number has a decimal {second}{example}, but line {first_line} has a decimal {first}. Use one mark."
        )
        raise input_error(source.label, message, line)
    # The option settles doubt only: a file that proves its mark, such as a clean one beside the others, keeps it.
    for proved, line in proofs.items():
        if reading.options.decimal not in (None, proved):
            reading.diagnostics.warn_text(
                "decimal_mark_overruled",
                source.label,
                line,
                f"shows a decimal {proved}, so the file is read with that mark.",
            )
    return next(iter(proofs), source.decimal_mark or reading.options.decimal) or _by_quantity(source, numbers, reading)


def _by_quantity(source: Source, numbers: Sequence[Spelt], reading: Reading) -> DecimalMark | None:
    """A quantity of 1.200 cannot be 1.2. Where the delimiter points the same way, it shows the thousands mark."""
    usual: dict[str | None, DecimalMark] = {";": "comma", ",": "point"}
    mark = usual.get(source.delimiter)
    for spelt in numbers if mark else ():
        found = spelling.readings(spelt.text[:100]) if not spelt.column.type.decimals else {}
        if len(found) == 2 and [each for each, value in found.items() if value == value.to_integral()] == [mark]:
            whole = max(found.values(), key=abs)
            message = f'{spelt.column.name} "{spelt.text}" is read as {whole}, since it is a whole number.'
            reading.diagnostics.warn_text("decimal_mark_assumed", source.label, spelt.line, message)
            return mark
    return None


def check_thousands(
    source: Source, cells: pl.LazyFrame, numbers: Sequence[Spelt], mark: DecimalMark | None, reading: Reading
) -> None:
    """The prices may prove a decimal point while a lot of 1.000 still means a thousand, as after pasting a column.

    A column that also holds a number with no decimals has no format of three decimals, and is refused.
    """
    if mark is None or mark == reading.options.decimal:
        return
    suspects: dict[str, Spelt] = {}
    for spelt in numbers:
        as_point = spelt.text if mark == "point" else spelt.text.translate(str.maketrans(".,", ",."))
        if spelt.column.type.shares and spelling.may_be_thousands(as_point.lstrip("+-")):
            suspects.setdefault(spelt.column.name, spelt)
    for name, spelt in suspects.items():
        bare = cells.select(pl.col(name).str.contains("^-?[1-9][0-9]*$").any()).collect(engine="streaming").item()
        small, large = map(plain, sorted(spelling.readings(spelt.text).values(), key=abs))
        said = f"is ambiguous: it can be {small} or {large}" if bare else f"is read as {small}, not {large}"
        message = (
            f'{name} "{spelt.text}" {said}. The file has a decimal {mark}: give --decimal {mark} to confirm {small}, '
            "or take the thousands marks out."
        )
        if bare:
            reading.diagnostics.fault(source.label, spelt.line, message)
        else:
            reading.diagnostics.warn_text("thousands_mark_assumed", source.label, spelt.line, message)


def _proves(spelt: Spelt) -> DecimalMark | None:
    found = {} if spelt.text.startswith(NATIVE) else spelling.readings(spelt.text[:100])
    return next(iter(found)) if len(found) == 1 else None


def date_order(source: Source, dates: Sequence[Spelt], reading: Reading) -> DateOrder | None:
    """The order that the file proves or the user gives; failing those, the one its company suggests, with a warning."""
    proofs: dict[DateOrder, Spelt] = {}
    doubtful = None
    for spelt in dates:
        found = spelling.date_readings(spelt.text[:100])
        if len(found) == 1:
            proofs.setdefault(next(iter(found)), spelt)
        elif len(set(found.values())) > 1:
            doubtful = doubtful or spelt
    if len(proofs) > 1:
        first, second = proofs.values()
        message = (
            f'"{second.text}" and "{first.text}" on line {first.line} put day and month in opposite orders. Use one.'
        )
        raise input_error(source.label, message, second.line)
    reading.date_orders |= proofs.keys()
    if proofs or not doubtful:
        return next(iter(proofs), None)
    if reading.options.dates:
        return reading.options.dates
    if len(reading.date_orders) == 1:
        order, why = next(iter(reading.date_orders)), "as in the book's other files"
    elif source.delimiter == ";" and not reading.date_orders:
        order, why = "dmy", "as is usual in a file with semicolons"
    else:
        return None
    first_part = "day" if order == "dmy" else "month"
    read = f'"{doubtful.text}" is read as {spelling.day(doubtful.text, order)}, {first_part} first, {why}'
    reading.diagnostics.warn_text(
        "date_order_assumed", source.label, doubtful.line, f"{read}. --dates dmy or --dates mdy settles it."
    )
    return order
