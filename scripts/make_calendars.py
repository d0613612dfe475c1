"""Write data/calendars/ from two libraries' exchange calendars, so that a run need load neither."""

from collections.abc import Iterable
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path

import exchange_calendars  # type: ignore[import-untyped, import-not-found, unused-ignore]
import QuantLib as ql

FIRST, LAST = date(2000, 1, 1), date(2040, 12, 31)
FROM_QUANTLIB = {
    "milan": ("Italy.Exchange", ql.Italy(ql.Italy.Exchange)),
    "eurex": ("Germany.Eurex", ql.Germany(ql.Germany.Eurex)),
}
# QuantLib's India has bank holidays on which the exchanges trade, so these come from a library of exchanges alone.
FROM_EXCHANGE_CALENDARS = {"mumbai": "XBOM", "new-york": "XNYS", "sydney": "XASX", "paris": "XPAR"}
# The libraries lack these. They are from NSE Clearing's circulars CMPT72505 (the Sunday session) and CMPT71923.
EXTRA_OPENINGS = {"mumbai": {date(2026, 2, 1)}}
SETTLEMENT_HOLIDAYS = {"mumbai": [date(2026, 2, 19), date(2026, 3, 19), date(2026, 4, 1), date(2026, 8, 26)]}


def _listed(key: str, days: Iterable[date]) -> str:
    years = "".join(f"  {', '.join(map(str, year))},\n" for _, year in groupby(days, lambda day: day.year))
    return f"{key} = [\n{years}]\n" if years else ""


def _write(name: str, source: str, last: date, open_days: set[date]) -> None:
    open_days = open_days | EXTRA_OPENINGS.get(name, set())
    days = [FIRST + timedelta(days=n) for n in range((last - FIRST).days + 1)]
    reach = (
        "Future years project today's holidays; the venue has not announced them."
        if last == LAST
        else "It ends with the last year announced. For a later one, extend it in a rulebook of your own."
    )
    (Path(__file__).parent.parent / "data" / "calendars" / f"{name}.toml").write_text(
        f"# Weekday closures from {source} calendar, written by scripts/make_calendars.py.\n# {reach}\n"
        f'name = "{name}"\nfirst = {FIRST}\nlast = {last}\n'
        + _listed("closures", (day for day in days if day.weekday() < 5 and day not in open_days))
        + _listed("openings", (day for day in days if day.weekday() >= 5 and day in open_days))
        + _listed("settlement_holidays", SETTLEMENT_HOLIDAYS.get(name, ()))
    )


def main() -> None:
    for name, (source, calendar) in FROM_QUANTLIB.items():
        days = calendar.businessDayList(ql.Date.from_date(FIRST), ql.Date.from_date(LAST))
        _write(name, f"QuantLib's {source}", LAST, {day.to_date() for day in days})
    for name, code in FROM_EXCHANGE_CALENDARS.items():
        bound = exchange_calendars.get_calendar(code).bound_max()
        last = min(bound.date(), LAST) if bound is not None else LAST
        sessions = exchange_calendars.get_calendar(code, start=FIRST, end=last).sessions
        _write(name, f"exchange_calendars' {code}", last, {day.date() for day in sessions})


if __name__ == "__main__":
    main()
