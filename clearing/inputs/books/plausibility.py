"""Looks for values in a book that can be parsed but are probably wrong, such as an expiry on a Sunday."""

import math
from calendar import FRIDAY, SATURDAY
from collections import Counter
from collections.abc import Collection, Mapping
from datetime import date

import polars as pl

from clearing.domain.book_columns import CLASS_KEY, CLASS_SYMBOL, GROSS, KIND
from clearing.domain.calendar import Calendar
from clearing.domain.contract_symbols import spells_terms
from clearing.domain.expiries import friday_of
from clearing.domain.isins import SHAPE
from clearing.domain.table_contract import Loaded
from clearing.inputs.tables.header import Header
from clearing.inputs.tables.layout.symbols import pattern_advice
from clearing.inputs.tables.mapping import feed_changed
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.inputs.tables.typed.damaged_codes import appearance, lookalike_groups, warn_of_similar_codes
from clearing.inputs.tables.values import expiry_rule
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.messages import Message, message
from clearing.support.row_faults import report_first_faults, warn_of_first_row
from clearing.support.spelling import folded

_LAST_SATURDAY_EXPIRY = date(2015, 12, 19)
"""OCC's standard options expired on the Saturday after the third Friday, if they were listed before late 2013."""
_POSITIONS_SAMPLED = 1_000
_LEAST_ODDS_AGAINST_CHANCE = 100_000
"""How unlikely it must be that every quantity is a multiple of its lot by chance, before we warn of share counts.

The odds are the product of the lots, so three quantities with a lot of 100 suffice, or two with a lot of 500.
"""


def check_spellings(tables: Mapping[str, Loaded], diagnostics: Diagnostics) -> None:
    """Refuse a class symbol or underlying that is written in two ways that look alike, as with a hidden character.

    Lookalike class groups, product groups and ISINs draw only a warning. Underlyings that differ only in letter case
    are not reported here, because the step that plans the adjustment warns of them.
    """
    classes, series = tables["classes"], tables["series"]
    for table, name in ((classes, "class_group"), (classes, "product_group"), (series, "isin")):
        if table.rows[name].str.contains("^[^~]*[a-z]").any():
            warn_of_similar_codes(table.label, table.rows.lazy(), name, table.rows.select(name).unique(), diagnostics)
    rows = classes.rows.drop_nulls(["class_symbol", "underlying"])
    for name in ("underlying", "class_symbol"):
        distinct = rows.unique(name, keep="first", maintain_order=True)
        first_rows = {row[name]: row for row in distinct.iter_rows(named=True)}
        for first, code in ((first, code) for first, *others in lookalike_groups(first_rows) for code in others):
            differs_in_case = code.casefold() == first.casefold()
            is_one_share = appearance(first_rows[code]["underlying"]) == appearance(first_rows[first]["underlying"])
            if is_one_share and not (differs_in_case and name == "underlying"):
                here, there = (each if differs_in_case else ascii(each)[1:-1] for each in (code, first))
                fault = f"{name} {here} is spelt {there} on line {first_rows[first][LINE]}. Use one spelling."
                diagnostics.fault(classes.label, first_rows[code][LINE], fault)


def check_class_symbols(tables: Mapping[str, Loaded], header: Header, session: ReadSession) -> None:
    """Refuse, or warn of, a class column that really holds a separate code for each series.

    A run renames an adjusted class by its final number, as ABC becomes ABC1. Doing that to a series' code could produce
    the code of a different contract.
    """
    classes, series, diagnostics = tables["classes"], tables["series"], session.diagnostics
    is_weak, name = "class_symbol" in header.weak, header.name_of("class_symbol")
    remedy = message("class_column_remedy", name=name)
    if folded(name) in ("class", "classe"):
        _refuse_kinds_as_classes(classes, name, remedy, diagnostics)
    terms = ("expiry", "put_call", "strike")
    # A contract's code names exactly one series, so only classes with a single series are candidates.
    candidates = series.rows.filter(pl.col("class_symbol").is_unique()).drop_nulls([*CLASS_KEY, "expiry"])
    candidates = candidates.select(*CLASS_KEY, *terms, LINE).join(
        classes.rows.select(*CLASS_KEY, "underlying"), on=CLASS_KEY
    )
    rows = candidates.drop_nulls("underlying").sort(LINE).select(LINE, "class_symbol", "underlying", *terms).rows()
    if found := [(line, symbol) for line, symbol, *rest in rows if spells_terms(symbol, *rest)]:
        line, symbol = found[0]
        finding = message("contract_code_as_class.spells_terms", name=name, symbol=symbol, remedy=remedy)
        if header.stated.is_complete and _is_vague(name):
            difference = f"{name} {symbol} is the code of one contract, and fits no pattern under [layout] symbols"
            report_first_faults(diagnostics, series.label, [(line, feed_changed(difference))], len(found))
        elif is_weak:
            patterns = header.table.contract_symbols and pattern_advice([symbol for _, symbol in found], session)
            fault = f"{finding} To have the codes adjusted: {patterns}" if patterns else str(finding)
            report_first_faults(diagnostics, series.label, [(line, fault)], len(found))
        else:
            warn_of_first_row(diagnostics, series.label, line, finding, len(found))
    elif is_weak and candidates.height == series.rows.height and (line := _first_unlike_its_share(candidates)):
        diagnostics.warn(series.label, line, message("contract_code_as_class.all_differ", name=name, remedy=remedy))


def check_expiries(series: Loaded, source: Source, session: ReadSession) -> None:
    """Refuse, or warn of, an expiry that a spreadsheet seems to have damaged.

    This matters because a series with a wrong expiry may count as expired, and would then not be adjusted.
    """
    if session.options.expiry == "as-written":
        return
    lines = dict(series.rows.group_by("expiry").agg(pl.col(LINE).min()).drop_nulls().sort(LINE).rows())
    firsts = [day for day in lines if day.day == 1]
    are_all_firsts = len(firsts) == len(lines) > 1 and any(day.weekday() != FRIDAY for day in firsts)
    are_many_firsts = 10 * len(firsts) >= len(lines)  # One date in thirty is a 1st by chance.
    usual_weekdays = _usual_weekdays(lines, session)
    faults, warnings = list[tuple[int, str]](), list[tuple[int, Message]]()
    for day, line in lines.items():
        closed = _why_closed(day, session.venue.calendar)
        facts = {"day": day, "what": closed or message(f"expiry_weekday.{day.weekday()}")}
        is_unusual = closed or source.dates_half_converted or day.weekday() not in usual_weekdays
        if day.day == 1 and ((closed and are_many_firsts) or are_all_firsts):
            fault = (
                f"expiry {day} is {facts['what']}: a spreadsheet may have taken a month for its first day. Give the "
                "day, or --expiry third-friday if that is the rule. If it is right, give --expiry as-written."
            )
            faults.append((line, fault))
        elif is_unusual and (friday := _friday_if_swapped(day)):
            finding = message("expiry_suspect.swapped", **facts, friday=friday)
            if closed or source.dates_half_converted:
                faults.append((line, str(finding)))
            else:
                warnings.append((line, finding))
        elif closed:
            warnings.append((line, message("expiry_suspect.closed", **facts)))
        elif day.day == 1 and day.weekday() not in usual_weekdays:
            warnings.append((line, message("expiry_suspect.first_day", **facts)))
    report_first_faults(session.diagnostics, series.label, faults, len(faults))
    if warnings:
        warn_of_first_row(session.diagnostics, series.label, *warnings[0], len(warnings))


def warn_of_shares(source: Source, positions: pl.LazyFrame, lots: pl.DataFrame, diagnostics: Diagnostics) -> None:
    """Warn if every quantity is a multiple of its lot, which suggests that the file counts shares and not contracts.

    With a lot of 150, a true count of contracts is such a multiple only about once in 150 times. The first positions
    are tested before the rest, so that an ordinary book is cleared without reading all its rows.
    """

    def held_quantities(rows: pl.LazyFrame) -> pl.LazyFrame:
        quantities = rows.select("isin", *GROSS).unpivot(GROSS, index="isin").filter(pl.col("value") > 0)
        return quantities.join(lots.lazy(), on="isin").select("value", "lot").unique()

    for rows in (positions.head(_POSITIONS_SAMPLED), positions):
        pairs = held_quantities(rows).collect(engine="streaming").rows()
        if any(quantity % lot for quantity, lot in pairs):
            return
    log_odds = sum(math.log(lot) for _, lot in pairs if lot > 1)
    if len(pairs) > 1 and log_odds >= math.log(_LEAST_ODDS_AGAINST_CHANCE):
        quantity, lot = max(pairs, key=lambda pair: (pair[1], pair[0]))
        warning = message("quantities_may_be_shares", quantity=quantity, lot=lot, contracts=int(quantity / lot))
        diagnostics.warn(source.label, None, warning)


def _is_vague(header: str) -> bool:
    """Return whether a header, such as Symbol, is used for contract symbols as well as for classes."""
    return folded(header) in map(folded, CLASS_SYMBOL.ambiguity.names.split(","))


def _refuse_kinds_as_classes(classes: Loaded, name: str, remedy: Message, diagnostics: Diagnostics) -> None:
    """Refuse a column "Class" that holds asset classes such as OPT or FUT."""
    rows = classes.rows.select(LINE, "class_symbol", "underlying").drop_nulls()
    for line, code, share in rows.iter_rows():
        if len(code) > 2 and share not in code and folded(code) in KIND.type.words:
            diagnostics.fault(classes.label, line, f"{name} {code} is a kind of contract, not a class. {remedy}")
            return


def _first_unlike_its_share(series: pl.DataFrame) -> int | None:
    """Return the first line whose class symbol looks more like the code of one series, or None.

    Such a symbol is shaped like an ISIN, or is a long code with digits that does not resemble the underlying's symbol.
    """
    symbol, share = pl.col("class_symbol"), pl.col("underlying")
    is_unlike_share = ~symbol.str.contains(share, literal=True) | (symbol.str.len_chars() > share.str.len_chars() + 4)
    is_long_code = is_unlike_share & (symbol.str.len_chars() > 6) & symbol.str.contains("[0-9]")
    return next(iter(series.filter(symbol.str.contains(SHAPE) | is_long_code)[LINE].sort()), None)


def _usual_weekdays(expiries: Collection[date], session: ReadSession) -> set[int]:
    """Return the weekdays on which the venue's contracts normally expire.

    These are Friday, any weekday that the rulebook or `--expiry` names, and the weekday of most of the book's
    `expiries`. Only expiries after the 12th of a month are counted, because their day and month cannot have been
    swapped.
    """
    weekdays = {FRIDAY, *session.venue.expiry_weekdays}
    if rule := expiry_rule(session):
        weekdays.add(rule.weekday)
    counts = Counter(day.weekday() for day in expiries if day.day > 12)
    return weekdays | {weekday for weekday, count in counts.items() if count > 1 and 2 * count > counts.total()}


def _why_closed(day: date, calendar: Calendar | None) -> Message | None:
    """Return "a Sunday", "a holiday" or the like if nothing can expire on a day, or else None."""
    if day.weekday() == SATURDAY and day <= _LAST_SATURDAY_EXPIRY and (day - friday_of(day, 3)).days == 1:
        return None
    if day.weekday() >= SATURDAY:
        return message(f"expiry_weekday.{day.weekday()}")
    is_holiday = (day.month, day.day) == (1, 1) or (calendar and day in calendar.closures)
    return message("expiry_weekday.holiday") if is_holiday else None


def _friday_if_swapped(day: date) -> date | None:
    """Return a date with its day and month swapped, if the swap turns another weekday into a Friday."""
    swapped = date(day.year, day.day, day.month) if day.day <= 12 else day
    return swapped if swapped.weekday() == FRIDAY != day.weekday() else None
