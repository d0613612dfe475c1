"""A naive model of an evening: row by row, in fractions, from the documented rules. It uses nothing of the product."""

import re
from fractions import Fraction as F
from math import floor

TICK = {2: F(1, 100), 4: F(1, 10**4), 6: F(1, 10**6), 8: F(1, 10**8), 0: F(1)}
RULES = {
    # K, strike, price, option lot, futures lot, differentials, mode
    "idem": (TICK[6], TICK[4], TICK[4], 1, 1, "per_position", "half_up"),
    "eurex": (TICK[8], TICK[2], TICK[4], 1, TICK[4], "per_position", "half_up"),
    "eurex-fractional": (TICK[8], TICK[2], TICK[4], TICK[4], TICK[4], "none", "half_up"),
    **{
        f"{mode}.toml": (F(1, 10**5), F(1, 200), TICK[4], 1, F(1, 4), "per_contract", mode)
        for mode in ("half_even", "half_down", "up", "down")
    },
}


def to(tick, value, mode="half_up"):
    steps = abs(value) / tick
    low, half = floor(steps), F(1, 2)
    up = {
        "half_up": steps - low >= half,
        "half_down": steps - low > half,
        "half_even": round(steps) > low,
        "up": steps > low,
        "down": False,
    }[mode]
    return (low + up) * tick * (1 if value >= 0 else -1)


def ratio(kind, t):
    p = t.get("cum_price")
    if kind == "rights_issue":
        ex = (p * t["held"] + (t["subscription_price"] + t["dividend_gap"]) * t["new"]) / (t["held"] + t["new"])
        return min(ex / p, 1)
    if kind == "partial_tender":
        return (p - t["fraction"] * t["offer_price"]) / (1 - t["fraction"]) / p if p < t["offer_price"] else 1
    return {
        "coefficient": lambda: t["k"],
        "basket": lambda: 1,
        "basket_to_shares": lambda: t["share_price"] / (t["share_price"] + t["right_price"]),
        "extraordinary_dividend": lambda: (p - t["ordinary_dividend"] - t["dividend"]) / (p - t["ordinary_dividend"]),
        "split": lambda: t["shares_before"] / t["shares_after"],
        "bonus_issue": lambda: t["held"] / (t["held"] + t["new"]),
        "distribution": lambda: (p - t["distributed_shares"] * t["distributed_price"] - t["cash"]) / p,
        "capital_return": lambda: (p - t["cash"]) / p * t["shares_before"] / t["shares_after"],
        "merger": lambda: 1 / (t["exchange_ratio"] + t["cash"] / t["acquirer_price"]),
        "conversion": lambda: 1 / t["exchange_ratio"],
    }[kind]()


def up_one(symbol):
    stem, number = re.fullmatch(r"(.*?)(\d*)", symbol).groups()
    return f"{stem}{int(number or 0) + 1}"


def evening(series, positions, events, day):
    """Each surviving series' terms by its first ISIN, and the cash of each (event, member, account, first ISIN)."""
    series, cash = {isin: dict(terms) for isin, terms in series.items()}, {}
    held = {isin for _, _, isin, long, short in positions if long or short}
    for event in events:
        k_tick, strike_tick, price_tick, option_tick, future_tick, differentials, mode = RULES[event["rulebook"]]
        closes, basket = event["type"] == "close_out", event["type"] in ("basket", "basket_to_shares")
        k = None if closes else to(k_tick, ratio(event["type"], event["terms"]), mode)
        if k == 1 and not basket and "new_underlying" not in event:
            continue
        scope = {
            i: s
            for i, s in series.items()
            if s["underlying"] == event["underlying"] and s["kind"] in event["contracts"]
        }
        if event["type"] == "basket_to_shares" and any(s.get("has_right") for s in scope.values()):
            scope = {i: s for i, s in scope.items() if s.get("has_right")}
        chosen = [i for i, s in scope.items() if s["expiry"] > day and (event["series"] == "all" or i in held)]
        landed = set() if closes else {(up_one(scope[i]["class"]), scope[i]["kind"]) for i in chosen}
        for isin, terms in scope.items():
            if isin not in chosen:
                if (terms["class"], terms["kind"]) in landed and isin in held:
                    terms["class"] = event["delivery_classes"][terms["class"]]
                elif (terms["class"], terms["kind"]) in landed:
                    del series[isin]
                continue
            is_option, lot, price, rate = terms["kind"] == "option", terms["lot"], terms["price"], None
            if closes:
                rate = lot * (event["fair_values"][isin] - (0 if is_option else price))
                del series[isin]
            else:
                terms["class"], terms["underlying"] = (
                    up_one(terms["class"]),
                    event.get("new_underlying", event["underlying"]),
                )
                terms["has_right"] = event["type"] == "basket"
                if k != 1:
                    terms["lot"] = to(option_tick if is_option else future_tick, lot / k, mode)
                    terms["price"] = to(price_tick, price * k, mode)
                    terms["strike"] = terms["strike"] and to(strike_tick, terms["strike"] * k, mode)
                if is_option and differentials != "none":
                    rate = price * (lot - terms["lot"] * k)
                    rate = to(TICK[2], rate) if differentials == "per_contract" else rate
            for member, account, of, long, short in positions:
                if of == isin and rate is not None:
                    cash[event["id"], member, account, isin] = to(TICK[2], (long - short) * rate)
    return series, cash
