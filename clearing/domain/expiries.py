"""States the rules by which venues fix the expiry date within a month."""

from calendar import FRIDAY, THURSDAY, TUESDAY, monthrange
from datetime import date, timedelta
from typing import Literal, NamedTuple

ExpiryOption = Literal["third-friday", "last-tuesday", "last-thursday", "as-written"]


class ExpiryRule(NamedTuple):
    """Says that contracts expire on one weekday of the month: in week number `week`, or the last if `week` is None."""

    weekday: int
    week: int | None

    def day_in(self, month: date) -> date:
        """Return the expiry date in a month, ignoring holidays. The last Tuesday of June 2026 is the 30th."""
        if self.week is None:
            last = month.replace(day=monthrange(month.year, month.month)[1])
            return last - timedelta(days=(last.weekday() - self.weekday) % 7)
        first = month.replace(day=1)
        return first + timedelta(days=(self.weekday - first.weekday()) % 7 + 7 * (self.week - 1))


EXPIRY_RULES = {
    "third-friday": ExpiryRule(FRIDAY, 3),
    "last-tuesday": ExpiryRule(TUESDAY, None),
    "last-thursday": ExpiryRule(THURSDAY, None),
}


def friday_of(month: date, week: int) -> date:
    """Return the Friday in week number `week` of a month. The third Friday of June 2026 is the 19th."""
    return ExpiryRule(FRIDAY, week).day_in(month)
