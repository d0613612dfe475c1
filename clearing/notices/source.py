"""Extracts the text of a notice from a PDF or a text file, within the limits on size."""

import io
from pathlib import Path

from clearing.support import limits
from clearing.support.encodings import decode
from clearing.support.errors import InputError, input_error

_MAX_BYTES, _MAX_PAGES, _MAX_CHARACTERS = 50 * limits.MIB, 100, 300_000
_MIN_LETTERS = 40
"""A PDF or a page with fewer letters than this is taken to be a scanned image."""


def read_source(path: Path, name: str) -> str:
    """Return the text of a notice's file. Raises `InputError` if the file is unreadable, binary or too large."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise input_error(path, f"cannot be read: {error.strerror}.") from None
    if len(content) > _MAX_BYTES:
        raise input_error(name, f"is past the limit of {_MAX_BYTES // limits.MIB} MiB for a notice.")
    try:
        text = _pdf_text(content, name) if b"%PDF-" in content[:1024] else decode(content)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise input_error(name, "is neither a PDF nor text.")
    if len(text) > _MAX_CHARACTERS:
        raise input_error(name, f"is past the limit of {_MAX_CHARACTERS:,} characters for a notice.")
    return text


def _pdf_text(content: bytes, name: str) -> str:
    """Return a PDF's text in reading order, top to bottom and left to right, whatever order it was drawn in."""
    import logging

    import pdfplumber

    logging.getLogger("pdfminer").setLevel(logging.CRITICAL)  # pdfminer logs a warning for every unusual font.
    pages: list[str] = []
    pictures: list[int] = []
    try:
        with pdfplumber.open(io.BytesIO(content)) as pdf:
            if len(pdf.pages) > _MAX_PAGES:
                raise input_error(name, f"is past the limit of {_MAX_PAGES} pages for a notice.")
            for page in pdf.pages:
                text = page.dedupe_chars().extract_text(x_tolerance_ratio=0.15)
                pages.append(_without_number(text, page.page_number))
                if page.images and _letters(text) < _MIN_LETTERS:
                    pictures.append(page.page_number)
                page.close()
                if sum(map(len, pages)) > _MAX_CHARACTERS:
                    break
    except InputError:
        raise
    except Exception as error:  # The parser raises many types of exception for a malformed file.
        raise input_error(name, f"is a damaged or encrypted PDF ({str(error)[:80] or type(error).__name__}).") from None
    if _letters("".join(pages)) < _MIN_LETTERS:
        raise input_error(name, "has no text: it is probably a scanned image. Run OCR on it, and give the text.")
    # No rule matches this sentence, so the draft lists each scanned page as unread.
    pages += [f"[Page {number} is a picture.]" for number in pictures]
    return "\n".join(pages).replace("\0", "")


def _without_number(page: str, number: int) -> str:
    """Remove the page number from the first or last line of a page."""
    return page.removeprefix(f"{number}\n").removesuffix(f"\n{number}")


def _letters(text: str) -> int:
    """Count the letters in a text."""
    return sum(map(str.isalpha, text))
