"""Detects the character encoding of a text file."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding that a file's first bytes prove, or None if the bytes prove nothing.

    The proof is a byte-order mark, or the zero bytes that UTF-16 puts beside each ASCII character.
    """
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    pairs = min(len(head), 400) // 2
    even, odd = (head[start : 2 * pairs : 2].count(0) for start in (0, 1))
    if max(even, odd) > pairs // 2 and min(even, odd) <= pairs // 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(content: bytes) -> str:
    """Decode a small file and normalise its line endings. With no byte-order mark, try UTF-8, then Windows-1252."""
    marked = marked_encoding(content)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise
        text = content.decode("cp1252")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
