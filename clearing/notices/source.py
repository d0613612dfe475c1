"""A notice's file as text, within the limits on its size."""

import io
from pathlib import Path

from clearing.support import limits
from clearing.support.encodings import decode
from clearing.support.errors import InputError, input_error

_MOST_BYTES, _MOST_PAGES, _MOST_CHARACTERS = 50 * limits.MIB, 100, 300_000
_FEWEST_LETTERS = 40
"""A PDF with fewer holds a picture of its text."""


def read_source(path: Path, name: str) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise input_error(path, f"cannot be read: {error.strerror}.") from None
    if len(content) > _MOST_BYTES:
        raise input_error(name, f"is past the limit of {_MOST_BYTES // limits.MIB} MiB for a notice.")
    try:
        text = _pdf_text(content, name) if b"%PDF-" in content[:1024] else decode(content)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise input_error(name, "is neither a PDF nor text.")
    if len(text) > _MOST_CHARACTERS:
        raise input_error(name, f"is past the limit of {_MOST_CHARACTERS:,} characters for a notice.")
    return text


def _pdf_text(content: bytes, name: str) -> str:
    """The text by its place on the page, top to bottom and left to right, whatever order it was drawn in."""
    import logging

    import pdfplumber

    logging.getLogger("pdfminer").setLevel(logging.CRITICAL)  # it comments on every odd font
    pages: list[str] = []
    pictures: list[int] = []
    try:
        with pdfplumber.open(io.BytesIO(content)) as pdf:
            if len(pdf.pages) > _MOST_PAGES:
                raise input_error(name, f"is past the limit of {_MOST_PAGES} pages for a notice.")
            for page in pdf.pages:
                text = page.dedupe_chars().extract_text(x_tolerance_ratio=0.15)
                pages.append(_without_number(text, page.page_number))
                if page.images and _letters(text) < _FEWEST_LETTERS:
                    pictures.append(page.page_number)
                page.close()
                if sum(map(len, pages)) > _MOST_CHARACTERS:
                    break
    except InputError:
        raise
    except Exception as error:  # the parser has no one class for a malformed file
        raise input_error(name, f"is a damaged or encrypted PDF ({str(error)[:80] or type(error).__name__}).") from None
    if _letters("".join(pages)) < _FEWEST_LETTERS:
        raise input_error(name, "has no text: it is probably a scanned image. Run OCR on it, and give the text.")
    # No rule understands this sentence, so the page reaches the draft as unread.
    pages += [f"[Page {number} is a picture.]" for number in pictures]
    return "\n".join(pages).replace("\0", "")


def _without_number(page: str, number: int) -> str:
    return page.removeprefix(f"{number}\n").removesuffix(f"\n{number}")


def _letters(text: str) -> int:
    return sum(map(str.isalpha, text))
