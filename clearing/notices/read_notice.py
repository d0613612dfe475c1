"""Implements `clearing notice`, which drafts an event file from a notice or a message, offline and by fixed rules."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from clearing.notices.compare import Comparison, compare
from clearing.notices.draft import draft
from clearing.notices.entered_event import EnteredEvent, read_entered_event
from clearing.notices.fields import NoticeFields
from clearing.notices.messages.mt564 import is_mt, read_mt564
from clearing.notices.messages.read import read_message
from clearing.notices.messages.seev import is_xml, read_seev
from clearing.notices.source import read_source
from clearing.notices.statements import Finding
from clearing.notices.venues import venue_of
from clearing.support.errors import input_error
from clearing.support.paths import as_text
from clearing.support.staging import new_file


@dataclass(frozen=True)
class Draft:
    """Holds the result of `notice`: the text of the event file, and in `to_do` what a person must still decide.

    With `check`, `differences` lists each difference, unresolved value and unread sentence, and `unchecked` lists the
    event's keys that the notice does not confirm. `is_event` is false for a message that calls for no adjustment.
    """

    text: str
    to_do: tuple[str, ...]
    differences: tuple[str, ...] = ()
    unchecked: tuple[str, ...] = ()
    is_event: bool = True


def notice(
    file: str | PathLike[str],
    *,
    underlying: str | None = None,
    out: str | PathLike[str] | None = None,
    check: str | PathLike[str] | None = None,
) -> Draft:
    """Draft an event from a notice in PDF or text, or from an MT564, seev.031 or seev.039 message.

    `underlying` supplies the share's symbol. `out` names a file to write the draft to, if there is an event to draft.
    `check` names an existing event file to compare with the notice.

    Example:
      draft = clearing.notice("clearing-demo/inputs/stellantis/notice.txt", underlying="STLA")
      print(draft.to_do)
    """
    path = Path(file)
    name = as_text(path.name)
    source = read_source(path, name)
    entered = read_entered_event(Path(check)) if check is not None else None
    fields = _read(source, name, entered)
    if underlying and underlying.strip() and not fields.no_adjustment:
        fields = _with_underlying(fields, as_text(underlying.strip()), name)
    text, to_do = draft(fields, name)
    found = compare(fields, entered) if entered else Comparison(())
    if out is not None and not fields.no_adjustment:
        _write(Path(out), text.encode())
    return Draft(text, tuple(to_do), found.differences, found.unchecked, not fields.no_adjustment)


def _read(source: str, name: str, entered: EnteredEvent | None) -> NoticeFields:
    """Parse a file's text as an ISO 20022 message, a SWIFT MT564 or a prose notice, whichever the text looks like."""
    if is_xml(source) or is_mt(source):
        message = read_seev(source, name) if is_xml(source) else read_mt564(source, name)
        return read_message(message, name, venue_of(entered.rulebook.name) if entered else None)
    from clearing.notices.prose.read import read_prose  # Imported late, as it compiles many patterns.

    return read_prose(source, name)


def _with_underlying(fields: NoticeFields, underlying: str, name: str) -> NoticeFields:
    """Set the share's symbol from `--underlying`. Raises `InputError` if the notice gives a different symbol."""
    symbol = fields["underlying"]
    if symbol.value not in (None, underlying):
        raise input_error(
            name, f"gives the symbol {symbol.value} (“{symbol.quotes[0]}”), not {underlying}. Check --underlying."
        )
    if symbol.problem:  # The notice gives several symbols, so it may concern more than this share.
        return fields
    return replace(fields, top=fields.top | {"underlying": Finding(underlying, symbol.quotes)})


def _write(out: Path, content: bytes) -> None:
    """Write the draft, but refuse to overwrite a different file, which a person may have completed."""
    if out.is_file() and out.stat().st_size and out.read_bytes() != content:
        raise input_error(out, "already exists, and may have been filled in. Choose another name, or remove it.")
    with new_file(out) as staged:
        staged.write_bytes(content)
