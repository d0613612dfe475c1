"""Finds one titled table in a file of several, such as the Options section of a broker's statement."""

import re
from collections.abc import Sequence
from itertools import pairwise

from clearing.domain.table_contract import Table
from clearing.inputs.tables.header import NumberedRows, find_header
from clearing.inputs.tables.mapping import FeedMapping, StatedLayout, feed_changed
from clearing.support.errors import Fault, InputError, input_error
from clearing.support.spelling import folded

_FIGURE = re.compile(r"[-+(]*[$€£]?[0-9.,]*[0-9]\)?")
_TITLE_OF_POSITIONS = re.compile(r"(?i)^(?!.*(?:trade|order|histor)).*(?:position|option|future|holding|posiz|opzion)")


def section_lines(label: str, rows: NumberedRows, title: str) -> set[int]:
    """Return the line numbers of the section with this title, or an empty set if the file has no such section.

    A title stands either alone on a line above its table, or in the first cell of every row of its table.
    """
    filled = [(line, cells) for line, row in rows if (cells := _filled_cells(row))]
    titled = [index for index, (_, cells) in enumerate(filled) if folded(cells[0][:200]) == folded(title)]
    alone = [index for index in titled if len(filled[index][1]) == 1]
    if not alone:
        return {filled[index][0] for index in titled}
    end = _end_of_section(filled, alone[0])
    repeated = [index for index in alone if index >= end]
    if repeated and end > alone[0] + 1:
        fault = f'a second section is called "{title}". Save each section as a file, so that none is left out.'
        raise input_error(label, fault, filled[repeated[0]][0])
    return set(range(filled[alone[0]][0], filled[end - 1][0] + 1))


def missing_section_error(label: str, stated: StatedLayout) -> InputError:
    """Return the error for a file that has no table under the title that the user's mapping gives as `section`."""
    return input_error(label, feed_changed(f'the file has no section with the title "{stated.section}"'))


def suggest_section(label: str, rows: NumberedRows, tables: Sequence[Table], mapping: FeedMapping) -> list[Fault]:
    """Return advice on choosing one table, if a file holds several different tables that each have a title.

    The advice is one fault, which suggests the `section` line to put in a mapping file. Otherwise the list is empty.
    """
    filled = [(line, row) for line, row in rows if _filled_cells(row)]
    sections = {
        _filled_cells(row)[0]: (line, next_row)
        for (line, row), (_, next_row) in pairwise(filled)
        if len(_filled_cells(row)) == 1 and len(_filled_cells(next_row)) > 1
    }
    headers = {title: find_header([first_row], tables, mapping) for title, first_row in sections.items()}
    scores = {
        title: (bool(_TITLE_OF_POSITIONS.search(title)), header.score)
        for title, header in headers.items()
        if header and not _has_figure(header.names)
    }
    different_tables = {tuple(row) for _, row in sections.values()}
    if len(different_tables) < 2 or not scores:
        return []
    best = max(scores, key=scores.__getitem__)
    titles = ", ".join(title[:40] for title in list(sections)[:10])
    advice = (
        f"the file seems to hold several tables ({titles}). "
        f'Name the one to read in a --mapping file: [layout] section = "{best}".'
    )
    return [Fault(label, sections[best][0], advice)]


def _filled_cells(row: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def _has_figure(cells: Sequence[str]) -> bool:
    return any(_FIGURE.fullmatch(cell) for cell in cells)


def _end_of_section(filled: list[tuple[int, list[str]]], start: int) -> int:
    """Return the index of the first row after the titled table whose title is at index `start`.

    `filled` holds the line number and values of each row that is not blank. A blank line or a one-cell line ends the
    table only if another table follows. If more data rows seem to follow, the table goes on, so that no position is
    dropped in silence.
    """
    title, header = filled[start][1], None
    end, titles_between = start + 1, list[list[str]]()
    for index in range(start + 1, len(filled)):
        line, cells = filled[index]
        if len(cells) == 1:
            titles_between.append(cells)
            continue
        follows_a_break = bool(titles_between) or line > filled[index - 1][0] + 1
        if header is None:
            header = cells
        elif follows_a_break:
            is_next_page = cells == header and (not titles_between or title in titles_between)
            is_record = cells != header and _has_figure(cells) and (not titles_between or 2 * len(cells) > len(header))
            if not (is_next_page or is_record):
                break
        end, titles_between = index + 1, []
    return end
