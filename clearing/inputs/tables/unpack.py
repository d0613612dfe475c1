"""From a text file's bytes, perhaps gzipped and in any encoding, to a plain UTF-8 file, in bounded memory."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from clearing.inputs.tables.read_state import Reading
from clearing.support import limits
from clearing.support.encodings import marked_encoding
from clearing.support.errors import InputError, input_error

_CHUNK = limits.LINE_BYTES // 2
_NOTABLE = b"=\"' \t\r\f\v\x00\x1a"


@dataclass(frozen=True)
class PlainText:
    """A UTF-8 file. `present` lists which of the bytes that need care occur in it."""

    path: Path
    present: frozenset[str]
    is_ascii: bool
    encoding: str
    """That of the user's file."""


def chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            yield chunk


def too_large_unpacked(label: str, unpacked: int, packed: int, most: int) -> InputError | None:
    allowed = min(most, max(limits.PACKING_FREE_BYTES, packed * limits.PACKING_RATIO))
    if unpacked <= allowed:
        return None
    bound = f"{most // limits.GIB} GiB, and {limits.PACKING_RATIO} times the packed size"
    return input_error(label, f"unpacks to more than {allowed // limits.MIB:,} MiB, which is past the limit ({bound}).")


def plain_text(path: Path, label: str, reading: Reading) -> PlainText:
    head = next(chunks(path), b"")
    if head.startswith(b"\x1f\x8b"):
        path = _gunzipped(path, label, reading.scratch_file(".txt"))
        head = next(chunks(path), b"")
    marked = marked_encoding(head)
    encoding = marked if marked not in (None, "utf-8-sig") else None
    if reading.options.encoding and not marked and not _is_utf8(path):
        encoding = reading.options.encoding
    if encoding:
        path = _transcoded(path, label, encoding, reading.scratch_file(".txt"))
    text = _surveyed(path, label, encoding or "utf-8")
    if text.is_ascii or _is_utf8(path):
        return text
    _refuse_mixed(path, label)
    reading.diagnostics.warn_text(
        "encoding_assumed", label, None, "is not UTF-8 and was read as Windows-1252. For another, give --encoding."
    )
    return replace(text, path=_transcoded(path, label, "cp1252", reading.scratch_file(".txt")), encoding="cp1252")


def _gunzipped(path: Path, label: str, target: Path) -> Path:
    packed, size = path.stat().st_size, 0
    try:
        with gzip.open(path) as source, target.open("wb") as sink:
            while chunk := source.read(_CHUNK):
                size += sink.write(chunk)
                # Measured against the bytes consumed so far, so that a bomb is refused at its start.
                consumed = min(packed, source.fileobj.tell())  # type: ignore[union-attr]
                if error := too_large_unpacked(label, size, consumed, limits.GZIP_UNPACKED_BYTES):
                    raise error
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise input_error(label, "is a damaged or incomplete gzip file. Copy it again.") from None
    return target


def _transcoded(path: Path, label: str, encoding: str, target: Path) -> Path:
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


def _refuse_mixed(path: Path, label: str) -> None:
    """One code would become two if a file's UTF-8 lines were read as Windows-1252 with the rest."""
    first: dict[bool, int] = {}
    with path.open("rb") as file:
        line = 1
        while block := file.read(_CHUNK) + file.readline(limits.LINE_BYTES):
            for number, content in enumerate(() if block.isascii() else block.split(b"\n"), line):
                if not content.isascii():
                    is_utf8 = content.decode("utf-8", "ignore").encode() == content
                    first.setdefault(is_utf8, number)
                    if not is_utf8 and re.search(rb"\xc3[\xa0-\xbf]", content):  # a small accented letter in UTF-8
                        message = "is UTF-8 only in part. Save the whole file as UTF-8, or give --encoding."
                        raise input_error(label, message, number)
            line += block.count(b"\n")
            if len(first) == 2:
                message = (
                    f"is not UTF-8, though line {first[True]} is. Save the whole file as UTF-8, or give --encoding."
                )
                raise input_error(label, message, first[False])


def _surveyed(path: Path, label: str, encoding: str) -> PlainText:
    present: set[int] = set()
    is_ascii, unbroken = True, 0
    for index, chunk in enumerate(chunks(path)):
        present.update(byte for byte in _NOTABLE if byte not in present and byte in chunk)
        is_ascii = is_ascii and (chunk if index else chunk.removeprefix(codecs.BOM_UTF8)).isascii()
        unbroken = 0 if b"\n" in chunk or b"\r" in chunk else unbroken + len(chunk)
        if unbroken >= limits.LINE_BYTES or 0 in present:
            raise _not_lines(path, label, index, binary=0 in present)
    return PlainText(path, frozenset(map(chr, present)), is_ascii, encoding)


def _not_lines(path: Path, label: str, last_chunk: int, *, binary: bool) -> InputError:
    line = 1 + sum(
        chunk.partition(b"\0")[0].count(b"\n") for _, chunk in zip(range(last_chunk + 1), chunks(path), strict=False)
    )
    if binary:
        return input_error(
            label, "holds zero bytes, so it is damaged or not text. Save it as CSV, Parquet or xlsx.", line
        )
    return input_error(label, f"a line is past the limit of {limits.LINE_BYTES // limits.MIB} MiB.", line)
