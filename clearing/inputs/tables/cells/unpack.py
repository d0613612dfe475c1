"""Turns a text file that may be gzipped, and in any encoding, into a plain UTF-8 file, using bounded memory."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from clearing.inputs.tables.mapping import feed_changed
from clearing.inputs.tables.session import ReadSession
from clearing.support import limits
from clearing.support.encodings import marked_encoding
from clearing.support.errors import InputError, input_error
from clearing.support.messages import message

_CHUNK = limits.LINE_BYTES // 2
_SPECIAL_BYTES = b"=\"' \t\r\f\v\x00\x1a"


@dataclass(frozen=True)
class PlainText:
    """Describes a UTF-8 file. `special_characters` lists the quotes, blanks and control characters that it contains."""

    path: Path
    special_characters: frozenset[str]
    is_ascii: bool
    encoding: str
    """The encoding of the user's original file."""


def chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            yield chunk


def too_large_unpacked(label: str, unpacked: int, packed: int, most: int) -> InputError | None:
    """Return an error if a compressed file unpacks to more than the limits allow, or else None."""
    allowed = min(most, max(limits.PACKING_FREE_BYTES, packed * limits.PACKING_RATIO))
    if unpacked <= allowed:
        return None
    bound = f"{most // limits.GIB} GiB, and {limits.PACKING_RATIO} times the packed size"
    return input_error(label, f"unpacks to more than {allowed // limits.MIB:,} MiB, which is past the limit ({bound}).")


def plain_text(path: Path, label: str, stated_encoding: str | None, session: ReadSession) -> PlainText:
    """Return a text file as plain UTF-8, making an unzipped or re-encoded copy if one is needed.

    The encoding given by the mapping or by `--encoding` is used only if the file has no byte-order mark and is not
    valid UTF-8. If no encoding is given, such a file is read as Windows-1252, with a warning.
    """
    head = next(chunks(path), b"")
    if head.startswith(b"\x1f\x8b"):
        path = _gunzip(path, label, session.scratch_file(".txt"))
        head = next(chunks(path), b"")
    marked = marked_encoding(head)
    encoding = marked if marked not in (None, "utf-8-sig") else None
    given = stated_encoding or session.options.encoding
    if given and not marked and not _is_utf8(path):
        if stated_encoding and _family(stated_encoding) == "utf-8":
            raise input_error(label, feed_changed("the file is no longer UTF-8 text"))
        encoding = given
    if encoding:
        path = _transcode(path, label, encoding, session.scratch_file(".txt"))
    text = _survey_bytes(path, label, encoding or "utf-8")
    is_plain_ascii = text.is_ascii and not encoding  # Such a file reads the same in UTF-8 and in any code page.
    if stated_encoding and not is_plain_ascii and _family(text.encoding) != _family(stated_encoding):
        difference = f"the file is now in {text.encoding}, but the mapping says {stated_encoding}"
        raise input_error(label, feed_changed(difference))
    if text.is_ascii or _is_utf8(path):
        return text
    _refuse_mixed_encodings(path, label)
    session.diagnostics.warn(label, None, message("encoding_assumed"))
    return replace(text, path=_transcode(path, label, "cp1252", session.scratch_file(".txt")), encoding="cp1252")


def _family(encoding: str) -> str:
    """Return the standard name of an encoding, without its byte order or byte-order mark."""
    return re.sub("-(sig|le|be)$", "", codecs.lookup(encoding).name)


def _gunzip(path: Path, label: str, target: Path) -> Path:
    packed, size = path.stat().st_size, 0
    try:
        with gzip.open(path) as source, target.open("wb") as sink:
            while chunk := source.read(_CHUNK):
                size += sink.write(chunk)
                # The size is compared with the bytes consumed so far, so that a zip bomb is refused early.
                consumed = min(packed, source.fileobj.tell())  # type: ignore[union-attr]
                if error := too_large_unpacked(label, size, consumed, limits.GZIP_UNPACKED_BYTES):
                    raise error
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise input_error(label, "is a damaged or incomplete gzip file. Copy it again.") from None
    return target


def _transcode(path: Path, label: str, encoding: str, target: Path) -> Path:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        with target.open("wb") as sink:
            for chunk in chunks(path):
                is_same = encoding == "cp1252" and chunk.isascii()
                sink.write(chunk if is_same else decoder.decode(chunk).encode())
            sink.write(decoder.decode(b"", final=True).encode())
    except UnicodeDecodeError as error:
        line = 1 + sum(chunk.count(b"\n") for chunk in chunks(target)) + error.object.count(b"\n", 0, error.start)
        raise input_error(label, f"is not {encoding} text. Save it as UTF-8, or give --encoding.", line) from None
    return target


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in chunks(path):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _refuse_mixed_encodings(path: Path, label: str) -> None:
    """Raise `InputError` if part of a file is UTF-8 and part is in another encoding.

    If such a file were read as Windows-1252, an account code with an accent would appear as two different codes.
    """
    first: dict[bool, int] = {}
    with path.open("rb") as file:
        line = 1
        while block := file.read(_CHUNK) + file.readline(limits.LINE_BYTES):
            for number, content in enumerate(() if block.isascii() else block.split(b"\n"), line):
                if not content.isascii():
                    is_utf8 = content.decode("utf-8", "ignore").encode() == content
                    first.setdefault(is_utf8, number)
                    if not is_utf8 and re.search(rb"\xc3[\xa0-\xbf]", content):  # a small accented letter in UTF-8
                        fault = "is UTF-8 only in part. Save the whole file as UTF-8, or give --encoding."
                        raise input_error(label, fault, number)
            line += block.count(b"\n")
            if len(first) == 2:
                fault = f"is not UTF-8, though line {first[True]} is. Save the whole file as UTF-8, or give --encoding."
                raise input_error(label, fault, first[False])


def _survey_bytes(path: Path, label: str, encoding: str) -> PlainText:
    """Note which special characters a file contains. Refuse a binary file, or one with too long a line."""
    present: set[int] = set()
    is_ascii, unbroken = True, 0
    for index, chunk in enumerate(chunks(path)):
        present.update(byte for byte in _SPECIAL_BYTES if byte not in present and byte in chunk)
        is_ascii = is_ascii and (chunk if index else chunk.removeprefix(codecs.BOM_UTF8)).isascii()
        unbroken = 0 if b"\n" in chunk or b"\r" in chunk else unbroken + len(chunk)
        if unbroken >= limits.LINE_BYTES or 0 in present:
            raise _not_text_error(path, label, index, binary=0 in present)
    return PlainText(path, frozenset(map(chr, present)), is_ascii, encoding)


def _not_text_error(path: Path, label: str, last_chunk: int, *, binary: bool) -> InputError:
    line = 1 + sum(
        chunk.partition(b"\0")[0].count(b"\n") for _, chunk in zip(range(last_chunk + 1), chunks(path), strict=False)
    )
    if binary:
        return input_error(
            label, "holds zero bytes, so it is damaged or not text. Save it as CSV, Parquet or xlsx.", line
        )
    return input_error(label, f"a line is past the limit of {limits.LINE_BYTES // limits.MIB} MiB.", line)
