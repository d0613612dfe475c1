"""Translates the warnings and alerts of runs of format versions 1 and 2, which stored only a code and English text.

This is the only module of the exports that looks inside a sentence. It prints the general sentence for the code, and
copies the file name, ISINs, symbols and dates from the English text. Those older sentences can no longer change.
"""

import re

from clearing.exports.language import Language
from clearing.support.errors import InputWarning
from clearing.support.messages import Message

_FILE_AND_LINE = re.compile(r"[^:]*\.\w+(?:\[[^]]*\])?(?::\d+)?: ")
_DATE_OR_SYMBOL = re.compile(r"(?<![\w.,])(?:\d{4}-\d\d-\d\d|(?=[\w-]*[A-Z])(?=[\w-]*\d)[A-Z0-9][A-Z0-9-]+)(?!\w)")
_MAX_REFERENCES = 6


def summarise_warning(warning: InputWarning, language: Language) -> str:
    """Translate a warning that an older run stored only as a code and English text.

    The result is a general sentence for that code, plus the file, line and symbols copied from the English text.
    """
    match = _FILE_AND_LINE.match(warning.text)
    location = match[0] if match else ""
    sentence = language.translate(Message(f"meaning.{warning.code}")) or language.say("older_run.unknown_warning")
    return location + with_references(sentence, warning.text.removeprefix(location), language)


def with_references(sentence: str, english_text: str, language: Language) -> str:
    """Return `sentence` followed by the first few ISINs, symbols and dates that appear in `english_text`."""
    references = list(dict.fromkeys(_DATE_OR_SYMBOL.findall(english_text)))[:_MAX_REFERENCES]
    if not references:
        return sentence
    return f"{sentence} {language.say('older_run.references', codes=', '.join(references))}"
