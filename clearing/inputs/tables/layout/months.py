"""Finds expiries that a spreadsheet turned from a month (Jun-26) into its first day, and gives the real dates."""

import re
from datetime import date

from clearing.inputs.tables.layout.distinct import DistinctValues
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.inputs.tables.values import expiry_in_month, expiry_rule
from clearing.support.messages import message
from clearing.support.spelling import folded

_HEADER_OF_A_DAY = re.compile(r"(exp(iry|iration)?|maturity)day|lasttrad(e|ing)(day|date)|giorno(di)?scadenza")


def decide_months(source: Source, values: DistinctValues, session: ReadSession) -> dict[date, date]:
    """Return the real expiry date for each expiry in a file that is written as the 1st of a month.

    A spreadsheet stores "June 2026" as 1 June. The real date comes from the `--expiry` rule, such as third Friday, and
    with no rule the result is empty. If the file also has expiries on other days of the month, a 1st that falls on the
    rule's weekday is taken to be a weekly option's true expiry, and is left alone.
    """
    header, rule = source.header, expiry_rule(session)
    if rule is None or "expiry" not in header.roles:
        return {}
    for name in header.unmapped:
        if _HEADER_OF_A_DAY.fullmatch(folded(name)):  # A weekly option has its month in one column, its day in another.
            warning = message(
                "rival_column.expiry_day", name=name, rule=message(f"expiry_rule.{session.options.expiry}")
            )
            session.diagnostics.warn(source.label, header.line, warning)
    lines = dict(values(["expiry"]).drop_nulls().iter_rows())
    firsts = [day for day in lines if day.day == 1]
    has_full_dates = len(firsts) < len(lines)
    months = {
        day: expiry_in_month(day, session) for day in firsts if not (has_full_dates and day.weekday() == rule.weekday)
    }
    if months and (has_full_dates or all(day.weekday() == rule.weekday for day in months)):
        day = next(iter(months))
        warning = message("expiry_suspect.read_as_month", day=day, expiry=months[day])
        session.diagnostics.warn(source.label, lines[day], warning)
    return months
