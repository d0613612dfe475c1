"""Refuses a header that is incomplete or ambiguous, and says which line of a mapping file would help."""

import re
from collections.abc import Sequence

from clearing.domain.table_contract import Table
from clearing.inputs.tables.header import Header
from clearing.inputs.tables.mapping import feed_changed
from clearing.inputs.tables.session import ReadSession
from clearing.support import limits
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics, Fault, InputError, input_error, nearest_spelling
from clearing.support.messages import message
from clearing.support.spelling import folded

_RESERVED_PREFIXES = (LINE, "__row", "__bad", "__total", "__empty", "file_row_number")
_USE_A_MAPPING = "or translate your headers with --mapping"
_EXAMPLE_CONSTANTS = {"member": '"ME"', "account": '"1"', "lot": "100", "kind": '"option"'}
"""The columns that often have one value in a whole file, each with an example of that value in TOML."""


def check_header(
    label: str, header: Header | None, tables: Sequence[Table], session: ReadSession, *, width: int = 0
) -> Header:
    """Return the header if it is usable. Raise `InputError` if a column is missing, repeated or ambiguous.

    `width` is the number of cells in the file's rows, for the advice about a file that has no header row.
    """
    if header is None:
        if session.mapping.layout_of(tables[0]).is_complete:
            raise input_error(label, feed_changed("the file has no header row with the mapping's columns"), 1)
        raise input_error(label, _no_header_fault(tables[0], width), 1)
    if len(header.names) > limits.COLUMNS:
        raise input_error(label, f"is past the limit of {limits.COLUMNS:,} columns.", header.line)
    if difference := _difference_from_saved_columns(header):
        raise input_error(label, feed_changed(difference), header.line)
    faults = missing_column_faults(header, header.missing) + _name_clashes(header)
    faults += _check_rival_columns(label, header, session.diagnostics)
    if faults:
        raise InputError(Fault(label, header.line, fault) for fault in faults)
    _warn_of_misspelt_columns(label, header, session.diagnostics)
    return header


def missing_column_faults(header: Header, names: Sequence[str]) -> list[str]:
    """Return an error message for each missing column in `names`, with advice on supplying it by a mapping file."""
    faults = []
    for name in names:
        nearest = nearest_spelling(name, header.own, 0.75)
        remedy = f"If {nearest} is that column, rename it" if nearest else "Add it"
        fault = f'the header has no column {name}. {remedy}, {_USE_A_MAPPING}: [columns] "{nearest or "Your header"}"'
        fault += f' = "{name}".'
        if name in _EXAMPLE_CONSTANTS:
            fault += f" If every row has the same {name}, state it: [constants] {name} = {_EXAMPLE_CONSTANTS[name]}."
        if name == "underlying" and header.has("class_symbol"):
            fault += ' If each class is named after its share: [same_as] underlying = "class_symbol".'
        if name == "short" and "long" in names and header.table.stand_ins:
            fault += " One signed column called quantity may stand for long and short."
            if quantities := [own for own in header.own if re.search("qty|quantit", folded(own))]:
                fault += f' If {quantities[0]} is that column: [columns] "{quantities[0]}" = "quantity".'
        faults.append(fault)
    return faults


def _no_header_fault(table: Table, width: int) -> str:
    required = ", ".join(column.name for column in table.columns if column.need != "nothing")
    fault = f"has no header row. Start the table with the columns {required}, {_USE_A_MAPPING}."
    if width > 1:
        heading = "layout" if table.stand_ins else f"layout.{table.name}"
        names = ", ".join(['""'] * width)
        fault += (
            f" If the feed never has a header, name its {width} columns in the mapping: [{heading}] header = [{names}]."
            " Write our name for each column that is needed, and leave the others empty."
        )
    return fault


def _difference_from_saved_columns(header: Header) -> str | None:
    """Describe how the header differs from the columns that a saved mapping lists. Their order does not matter."""
    if header.stated.columns is None:
        return None
    saved = {folded(name): name for name in header.stated.columns if name}
    found = {folded(name): name for name in header.names if name}
    gone = [name for key, name in saved.items() if key not in found]
    new = [name for key, name in found.items() if key not in saved]
    differences = [f"the file no longer has the column {name}" for name in gone]
    differences += [f"the file has a new column {name}" for name in new]
    return "; ".join(differences) or None


def _name_clashes(header: Header) -> list[str]:
    """Return the text of a fault for each column whose name is repeated, reserved or too long."""
    our_names = {*header.table.schema, *(("side",) if "quantity" in header.roles else ())}
    faults, seen = [], dict.fromkeys(header.supplied, "the mapping")
    for name, column in zip(header.names, header.columns, strict=True):
        if column.casefold() in seen:
            first = seen[column.casefold()]
            faults.append(f"the columns {first} and {name} both stand for {column}. Rename one, {_USE_A_MAPPING}.")
        elif column.casefold().startswith(_RESERVED_PREFIXES):
            faults.append(f"the column name {name} is reserved. Rename it.")
        elif len(name) > limits.FIELD_CHARACTERS:
            faults.append(f"a column's name is past the limit of {limits.FIELD_CHARACTERS:,} characters.")
        elif column == name and name not in header.roles and name in our_names:
            faults.append(f"the column {name} is mapped to no role, but has the name of one. Rename it.")
        seen[column.casefold()] = name
    return faults


def _check_rival_columns(label: str, header: Header, diagnostics: Diagnostics) -> list[str]:
    """Look for two headers that could both stand for one of our columns, as `Price` and `Last` could for the price.

    Return an error message for each such pair where the wrong choice would change cash amounts. Warn of the others.
    """
    faults = []
    for column in (column for column in header.table.columns_read if column.name in header.weak):
        rival = next((name for name in header.unmapped if column.ambiguity.is_rival(folded(name[:200]))), None)
        if rival is None:
            continue
        taken = header.name_of(column.name)
        if column.ambiguity.refuses:
            faults.append(
                f"either of the columns {taken} and {rival} may be the {column.name}. Say which in a --mapping file: "
                f'[columns] "{rival}" = "{column.name}", or "{taken}" likewise.'
            )
        else:
            warning = message("rival_column.header", taken=taken, rival=rival, role=column.name)
            diagnostics.warn(label, header.line, warning)
    return faults


def _warn_of_misspelt_columns(label: str, header: Header, diagnostics: Diagnostics) -> None:
    """Warn if a heading that we do not recognise looks like a misspelling of a column that the file lacks."""
    not_given = [column.name for column in header.table.columns if not header.has(column.name)]
    for name in header.unmapped:
        if nearest := nearest_spelling(name, not_given, 0.85):
            diagnostics.warn(label, header.line, message("column_not_read.misspelt", name=name, nearest=nearest))
