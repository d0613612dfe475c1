"""The tree of docs/risk-arrays.md in plain Python, one node at a time, for tests to make prices with."""

from math import exp, sqrt


def value(put_call, spot, strike, volatility, days, rate=0.0, dividends=(), *, american=True, steps=49):
    """`dividends` are pairs of days from now and amount."""
    dt, sign = days / 365 / steps, 1 if put_call == "C" else -1
    up = exp(volatility * sqrt(dt))
    chance = (exp(rate * dt) - 1 / up) / (up - 1 / up)

    def to_come(step):
        now = step * days / steps
        return sum(amount * exp(-rate * (day - now) / 365) for day, amount in dividends if now < day <= days)

    start, values = spot - to_come(0), None
    for step in range(steps, -1, -1):
        later = to_come(step)
        exercised = [sign * (start * up ** (2 * ups - step) + later - strike) for ups in range(step + 1)]
        if values is None:
            values = [max(each, 0) for each in exercised]
            continue
        held = [(chance * values[ups + 1] + (1 - chance) * values[ups]) * exp(-rate * dt) for ups in range(step + 1)]
        values = list(map(max, held, exercised)) if american else held
    return values[0]
