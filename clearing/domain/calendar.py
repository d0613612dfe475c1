"""Defines a venue's calendar of trading days."""

from dataclasses import dataclass
from datetime import date, timedelta


class NotTradingDayError(ValueError):
    """Raised for a date that is not a trading day, or is outside the calendar. The message starts with the date."""


@dataclass(frozen=True)
class Calendar:
    """Tells which days a venue trades: the weekdays that are not `closures`, and any weekend days in `openings`.

    Asking about a day before `first` or after `last` raises `NotTradingDayError`, because its holidays are unknown.
    """

    name: str
    first: date
    last: date
    closures: frozenset[date]
    openings: frozenset[date] = frozenset()
    settlement_holidays: frozenset[date] = frozenset()
    """The days on which the venue trades but no cash settles."""
    trades_at_weekends: bool = False

    def is_open(self, day: date) -> bool:
        if not self.first <= day <= self.last:
            raise NotTradingDayError(
                f"{day} is outside the calendar {self.name}, which runs from {self.first} to {self.last}"
            )
        is_usual_day = day.weekday() < 5 or self.trades_at_weekends
        return (is_usual_day or day in self.openings) and day not in self.closures

    def require_open(self, day: date) -> None:
        """Raise `NotTradingDayError` unless the venue trades on `day`."""
        if not self.is_open(day):
            reason = "a closure" if day.weekday() < 5 else "a weekend"
            raise NotTradingDayError(f"{day} is not a trading day: it is {reason} in the calendar {self.name}")

    def after(self, day: date, trading_days: int) -> date:
        """Return the date that is a number of trading days after `day`."""
        for _ in range(trading_days):
            day += timedelta(days=1)
            while not self.is_open(day):
                day += timedelta(days=1)
        return day

    def settlement_day_after(self, day: date, lag: int) -> date:
        """Return the date that is `lag` settlement days after `day`. Settlement holidays are not counted."""
        for _ in range(lag):
            day = self.after(day, 1)
            while day in self.settlement_holidays:
                day = self.after(day, 1)
        return day

    def on_or_before(self, day: date) -> date:
        """Return `day` if the venue trades then, or else the last trading day before it."""
        while not self.is_open(day):
            day -= timedelta(days=1)
        return day
