"""Lists the sheet names, headings and words that a pack may contain, in any language and from any release."""

from clearing.exports.language import Language
from clearing.exports.report_layouts import BOOK, REPORT_LAYOUTS
from clearing.reconciliation import released_wording
from clearing.support.messages import LANGUAGES

WORD_COLUMNS = ("kind", "status", "asset", "differentials")
"""The columns read from a workbook whose values are translated, such as `opzione` for `option`."""

_LANGUAGES = [Language(code) for code in LANGUAGES]
_REPORTS = {report.name: report for report in (*REPORT_LAYOUTS, BOOK)}


def sheet_names(table: str) -> list[str]:
    """Return every name that a table's sheet may have in a workbook, with today's English name first."""
    report = _REPORTS.get(table)
    if report:
        current = [report.sheet(language) for language in _LANGUAGES]
    else:
        current = [language.say(table) for language in _LANGUAGES if table == "about"]
    return [*current, *released_wording.SHEET_NAMES.get(table, ())]


def headings(column: str) -> list[str]:
    """Return every heading that a column may have in a pack."""
    current = [language.label(column) for language in _LANGUAGES]
    return list(dict.fromkeys([*current, *released_wording.HEADINGS.get(column, ())]))


def values_by_word() -> dict[str, str]:
    """Return the value that each translated word in a workbook stands for: `rettificata` gives `adjusted`."""
    released = {word: value for value, words in released_wording.CELL_WORDS.items() for word in words}
    current = {language.word(value): value for value in released_wording.CELL_WORDS for language in _LANGUAGES}
    return released | current
