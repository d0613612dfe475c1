"""Parses a SWIFT MT564 (corporate action notification), with or without its header blocks."""

import re
from collections.abc import Iterator

from clearing.notices.messages.message import FUNCTION, NARRATIVE, PAGE, SECURITY, UNDERLYING, CustodianMessage, Field
from clearing.support.errors import input_error

_LINE = re.compile(r":(?P<tag>\d\d[A-Z]):(?::(?P<qualifier>[A-Z0-9]{4})/(?P<scheme>[A-Z0-9]{0,8})/)?(?P<value>.*)")
"""Matches the first line of a field, such as `:98A::XDTE//20270514` or `:23G:NEWM`."""
_SEQUENCES = {
    "GENL",
    "LINK",
    "USECU",
    "FIA",
    "ACCTINFO",
    "INTSEC",
    "CADETL",
    "CAOPTN",
    "SECMOVE",
    "CASHMOVE",
    "ADDINFO",
    "REVR",
}
_FRAMING = str.maketrans("", "", "\x01\x03\x1a")
"""Removes the control characters that frame a message in SWIFT's DOS-PCC format."""
_MANY_LINES = ("35", "70", "94", "95")
"""The tags whose value may continue on further lines."""
_NAMES = {"23G": FUNCTION, "35B": SECURITY, "28E": PAGE}

_IGNORED_TAGS = ("19", "93", "95", "97")
"""The tags that cannot affect an adjustment: one account's cash and balances, parties and account numbers."""
_IGNORED = {
    qualifier
    for qualifiers in (
        "PREP ANOU RDTE PAYD VALU EARL AVAL MKDT RDDT EARD EXPI SUBS POST MEET",  # dates
        "DIVR PPDT LTRD GUPA ECPD ECRD MCTD RESU",
        "TRDP PWAL REVO BOCL",  # periods
        "TAXR WITF WITL TAXC ATAX NETT TXAP ETYP ITYP COIN",  # tax, and cash net of it
        "CAON DFLT STIN OPTN DISF CINL SELL NSIS TEMP ENTL SAFE CONT MIEX MILT MINO SIZE",  # delivery
        "CERT LEOG SRDC APLI CHAN WTHD RCHG COMP",  # flags on processing
        "COAF LINK RELA CAEP CLAS DENO MICO MRKT INDC WEBB",  # references and descriptions
    )
    for qualifier in qualifiers.split()
}
"""The qualifiers that cannot affect an adjustment."""


def is_mt(text: str) -> bool:
    """Return whether a text looks like a SWIFT message: it starts with a block such as `{1:`, or has `:16R:GENL`."""
    return re.match(r"\W*\{[1-4S]:", text) is not None or re.search(r"(?m)^\s*:16R:GENL\s*$", text) is not None


def read_mt564(text: str, name: str) -> CustodianMessage:
    """Parse an MT564 into its fields. Raises `InputError` unless the text is exactly one well-formed MT564."""
    text = text.translate(_FRAMING)
    # The application header gives the type of message: {2:O564…
    kinds = re.findall(r"\{2:[IO](\d{3})", text)
    if other := next((kind for kind in kinds if kind != "564"), None):
        raise input_error(name, f"is an MT{other}. Of SWIFT's messages, only the MT564 is read.")
    if len(kinds) > 1 or text.count(":16R:GENL") > 1:
        raise input_error(name, "holds several messages. Save each in a file of its own.")
    fields: list[Field] = []
    inside: list[str] = []
    options = movements = 0
    for number, line in _logical_lines(text, name):
        if line["tag"] == "16R":
            if line["value"] not in _SEQUENCES:
                raise input_error(name, f"an MT564 has no sequence {line['value'][:20]}.", number)
            inside.append(line["value"])
            options += line["value"] == "CAOPTN"
            movements += line["value"].endswith("MOVE")
        elif line["tag"] == "16S":
            if not inside or inside.pop() != line["value"]:
                raise input_error(
                    name, f"{line['value'][:20]} ends here, but is not the sequence that is open.", number
                )
        elif not inside:
            raise input_error(name, f"field {line['tag']} is outside every sequence.", number)
        elif field := _field(line, number, inside):
            field.option = options if "CAOPTN" in inside else None
            field.movement = movements if any(sequence.endswith("MOVE") for sequence in inside) else None
            fields.append(field)
    if inside:
        raise input_error(name, f"is cut short: the sequence {inside[-1]} never ends.")
    return CustodianMessage(fields)


def _logical_lines(text: str, name: str) -> Iterator[tuple[int, re.Match[str]]]:
    """Yield the line number and parsed text of each field, with continuation lines joined.

    Only the text block, between `{4:` and `-}`, is read, so an acknowledgement before the message is skipped.
    """
    opening = re.search(r"\{4:[ \t]*\n", text)
    start = opening.end() if opening else 0
    closing = re.compile(r"(?m)^\s*-\}" if opening else r"(?m)^\s*-\}?\s*$").search(text, start)
    if not closing and re.search(r"\{[124]:", text):
        raise input_error(name, "is cut short: its text block has no end, -}.")
    # Only trailer blocks, such as {5:{CHK:1234}}, may follow the text block.
    if closing and not re.fullmatch(r"[\s$]*(?:\{[5S]:(?:\{[^{}]*\})*\}[\s$]*)*", text[closing.end() :]):
        raise input_error(name, "has more after the end of its message. Save each message in a file of its own.")
    fields: list[tuple[int, str]] = []
    block = text[start : closing.start() if closing else None]
    for number, raw in enumerate(block.split("\n"), text.count("\n", 0, start) + 1):
        line = raw.strip()
        if _LINE.match(line):
            fields.append((number, line))
        elif line and fields and fields[-1][1][1:3] in _MANY_LINES and not re.search(r"^:|::|^\d\d[A-Z]:", line):
            fields[-1] = (fields[-1][0], f"{fields[-1][1]} {line}")
        elif line:
            raise input_error(name, f"“{line[:40]}” is no field of an MT564.", number)
    return ((number, match) for number, line in fields if (match := _LINE.match(line)))


def _field(line: re.Match[str], number: int, inside: list[str]) -> Field | None:
    """Convert a parsed line into a field, or return None if the line cannot affect an adjustment."""
    tag, qualifier, value = line["tag"], line["qualifier"], line["value"]
    is_narrative = tag.startswith("70") and qualifier != "WEBB"
    if is_narrative:
        return Field(NARRATIVE, (value,), number, line[0]) if any(map(str.isalnum, value)) else None
    # CORP inside LINK is the id of another event. "::" in a value means that two lines ran together, so keep those.
    if "::" not in value and (
        tag.startswith(_IGNORED_TAGS) or qualifier in _IGNORED or (qualifier, inside[-1]) == ("CORP", "LINK")
    ):
        return None
    if tag == "35B":
        return Field(UNDERLYING if "USECU" in inside else SECURITY, (value,), number, line[0])
    # Keep a sender's private scheme in the value, so that its codes are not mistaken for standard ones.
    parts = (*filter(None, [line["scheme"]]), *value.split("/"))
    if qualifier in ("CORP", "SEME", "PREV"):
        parts = (value,)
    return Field(qualifier or _NAMES.get(tag, tag), parts[:1] if tag == "23G" else parts, number, line[0])
