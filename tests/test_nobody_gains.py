"""The principle itself: through random chains of events at theoretical prices, nobody gains or loses.

The market here is a table of prices, which each event changes as theory says. It knows nothing of K, of methods or of
rulebooks but their ticks. Everything is made up.
"""

import random
from datetime import date, timedelta
from fractions import Fraction as F
from typing import NamedTuple

import pytest

import clearing
from tests.sampling import sample
from tests.support import D, book, event, rows, table

# Wednesdays on which every venue was open.
DAYS = [date(2023, 1, 11) + timedelta(weeks=n) for n in range(10)]
TICKS = {"idem": "0.0001", "eurex": "0.01", "nse": "0.05", "occ": "0.01", "asx": "0.01", "euronext": "0.01"}
SHORT_CALLS, K_ERROR = 400, F(1, 10**5)
"""K has 6 decimals at the least, and no K here is below 0.1."""
CHAINS = [("idem", 1), *((name, 1) for name in ("eurex", "nse", "asx", "occ", "euronext")), ("idem", 2), ("idem", 3)]
ARRAYS = "isin,down5,down4,down3,down2,down1,up1,up2,up3,up4,up5,short_adjustment"


class Market:
    """Each method makes an event on `share`, sets the theoretical ex prices, and gives the event's type and terms."""

    def __init__(self, rng):
        self.rng, self.prices = rng, {name: F(rng.randint(20000, 40000), 100) for name in ("AAA", "BBB", "CCC")}
        self.spun_off, self.right, self.named = set(), None, 0

    def next_event(self, kind):
        """Prices first move to whole cents, as a market would have them."""
        self.prices = {name: F(round(price * 100), 100) for name, price in self.prices.items()}
        cum = dict(self.prices)
        if self.right:
            return cum, self.right[0], *self.rights_end()
        if (kind == "close_out" and not self.spun_off) or (kind == "merger" and len(cum) < 3):
            kind = "demerger"
        share = self.rng.choice(sorted(self.spun_off if kind == "close_out" else cum))
        return cum, share, *getattr(self, kind)(share, cum[share])

    def new_name(self):
        self.named += 1
        return f"NEW{chr(64 + self.named)}"

    def part(self, price):
        return F(round(price * self.rng.randint(5, 25)), 100)

    def split(self, share, price):
        before, after = self.rng.choice([(1, 2), (1, 3), (2, 3), (3, 1), (5, 2)])
        self.prices[share] = price * before / after
        return "split", {"shares_before": before, "shares_after": after}

    def bonus(self, share, price):
        held = self.rng.choice([1, 3, 25])
        self.prices[share] = price * held / (held + 1)
        return "bonus_issue", {"new": 1, "held": held}

    def dividend(self, share, price):
        self.prices[share] -= (paid := self.part(price) / 2)
        terms = {"cum_price": price, "dividend": paid * F(5, 4), "cash_currency": "USD", "fx_rate": F(4, 5)}
        return "extraordinary_dividend", terms

    def rights(self, share, price):
        self.prices[share] = (price * 7 + (paid := self.part(price)) * 2) / 9
        return "rights_issue", {"cum_price": price, "new": 2, "held": 7, "subscription_price": paid}

    def capital(self, share, price):
        self.prices[share] = (price - (paid := self.part(price))) * 7 / 6
        return "capital_return", {"cum_price": price, "cash": paid, "shares_before": 7, "shares_after": 6}

    def merger(self, share, price):
        acquirer = self.rng.choice(sorted(self.prices.keys() - {share}))
        ratio = F(int(price / self.prices[acquirer] * self.rng.randint(700, 950)), 1000)
        self.spun_off -= {share} if share in self.spun_off else {acquirer}  # it may now have classes of its own
        del self.prices[share]
        cash, worth = price - ratio * self.prices[acquirer], self.prices[acquirer]
        return "merger", {"new_underlying": acquirer, "exchange_ratio": ratio, "cash": cash, "acquirer_price": worth}

    def demerger(self, share, price):
        child, quantity, cash = self.new_name(), self.rng.choice([F(1, 4), F(1, 3), F(1)]), self.rng.choice([0, 1])
        self.prices[child] = self.part(price) / quantity
        self.prices[share] = price - quantity * self.prices[child] - cash
        self.spun_off.add(child)
        return "basket", {"cash": cash, f"basket.{share}": 1, f"basket.{child}": quantity}

    def rights_begin(self, share, price):
        self.right = share, self.new_name()
        self.prices |= {share: price / 2, self.right[1]: price / 2}
        return "basket", {f"basket.{share}": 1, f"basket.{self.right[1]}": 1}

    def rights_end(self):
        (share, right), self.right = self.right, None
        terms = {"share_price": self.prices[share], "right_price": self.prices.pop(right), "right": right}
        return "basket_to_shares", terms

    def close_out(self, share, price):
        self.spun_off.remove(share)
        return "close_out", {"offer_price": self.prices.pop(share)}

    def rename(self, share, price):
        self.prices[name := self.new_name()] = self.prices.pop(share)
        self.spun_off = {name if each == share else each for each in self.spun_off}
        return "rename", {"new_underlying": name}


KINDS = ["split", "bonus", "dividend", "rights", "capital", "merger", "rights_begin", "close_out", "rename"]


def first_book(folder, prices):
    """For each share a call and a future. B is short the calls, and a quarter of them are covered."""
    return book(
        folder,
        classes="\n".join(f"{name},{kind},{name},1000" for name in prices for kind in ("option", "future")),
        series="\n".join(
            f"C{name},{name},option,2024-09-20,C,{int(price)},10\nF{name},{name},future,2024-09-20,,,{int(price)}"
            for name, price in prices.items()
        ),
        positions="\n".join(f"B,{name},C{name},0,{SHORT_CALLS}\nA,{name},F{name},3,0" for name in prices),
        deposits="\n".join(f"B,{name},{name},{250 * SHORT_CALLS}" for name in prices),
        risk_arrays="\n".join([ARRAYS, *(f"{c}{name},-9,-7,-5,-3,-1,1,3,5,7,9,9" for name in prices for c in "CF")]),
    )


class Holding(NamedTuple):
    contracts: int
    lot: F
    price: F
    """The strike of an option, or the last price of a future."""
    worth: F
    """Of what is delivered for one share of the lot."""


def holdings(result, side, prices):
    classes = {
        (symbol, kind): rest
        for symbol, kind, *rest in rows(result, f"{side}.classes", "class_symbol kind underlying lot")
    }
    series = {
        isin: rest for isin, *rest in rows(result, f"{side}.series", "isin class_symbol kind strike settlement_price")
    }
    parts = rows(result, f"{side}.deliverables", "class_symbol kind asset security quantity")
    for isin, long, short in rows(result, f"{side}.positions", "isin long short"):
        symbol, kind, strike, price = series[isin]
        underlying, lot = classes[symbol, kind]
        basket = [part[2:] for part in parts if part[:2] == (symbol, kind)] or [("security", underlying, 1)]
        worth = sum(F(quantity) * (1 if asset == "cash" else prices[name]) for asset, name, quantity in basket)
        yield Holding(long + short, F(lot), F(strike or price), worth)


def check_evening(result, rulebook, cum_prices, ex_prices):
    tick, errors = F(TICKS[rulebook]), []
    pairs = list(zip(holdings(result, "before", cum_prices), holdings(result, "after", ex_prices), strict=True))
    for cum, ex in pairs:
        # A lot is at most a share from its exact value, or two where ASX takes it back to the standard.
        error = (2 if rulebook == "asx" else 1) / (ex.lot - 1) * (ex.lot != cum.lot or rulebook == "asx") + K_ERROR
        errors.append(error)
        shares_cum, shares_ex = cum.contracts * cum.lot, ex.contracts * ex.lot
        gained, dearer = shares_ex * ex.worth - shares_cum * cum.worth, shares_ex * ex.price - shares_cum * cum.price
        worth_bound, cost_bound = error * shares_cum * cum.worth, error * shares_cum * cum.price + shares_ex * tick / 2
        if result.events[0].type == "extraordinary_dividend" and rulebook in ("nse", "occ"):
            assert abs(gained - dearer) <= worth_bound + cost_bound  # the cash comes off both
        else:
            assert abs(gained) <= worth_bound
            assert abs(dearer) <= cost_bound

    # Cash needs no deposit, so a close-out can free a basket of the one security that its deposit was short of.
    if result.events[0].type != "close_out":
        check_cover_and_margin(result, pairs, errors, tick)


def check_cover_and_margin(result, pairs, errors, tick):
    # B's accounts each hold one series of calls, in the order of the positions.
    margins = (
        clearing.margin(result.path).accounts.filter(member="B").select("total_margin_before", "total_margin").rows()
    )
    covers = {
        account: rest
        for account, *rest in rows(result, "deposit_cover", "account covered_contracts_cum covered_contracts_ex")
    }
    for account, (before, after), (cum, ex), error in zip(
        ("AAA", "BBB", "CCC"), margins, pairs[::2], errors[::2], strict=True
    ):
        covered_cum, covered_ex = covers.get(account, (0, 0))
        # A contract can be covered by shares that were too few for one before.
        more = (covered_cum + 1) * error + 1
        assert F(covered_ex * cum.contracts, ex.contracts) <= covered_cum + more
        if covered_cum < cum.contracts:
            per_contract = F(before) / (cum.contracts - covered_cum)
            assert F(after) >= F(before) * (1 - error) - more * per_contract - ex.contracts * ex.lot * tick / 2


def spelt(value):
    if isinstance(value, str):
        return f'"{value}"'
    decimal = D(F(value).numerator) / F(value).denominator
    return f"{decimal:f}" if decimal == value else f'"{value}"'


@pytest.mark.slow
@pytest.mark.parametrize(("rulebook", "seed"), sample(CHAINS, one_in=4))
def test_a_chain_of_events(rulebook, seed, tmp_path):
    rng = random.Random(f"{rulebook} {seed}")
    market, kinds = Market(rng), rng.sample(KINDS, len(KINDS))
    kinds.insert(2, "demerger")
    start = tonight = first_book(tmp_path, market.prices)
    for order, day in enumerate(DAYS, 1):
        cum_prices, share, type, terms = market.next_event(None if market.right else kinds.pop(0))
        body = f'rulebook = "{rulebook}"\norder = {order}\n[terms]\n' + "".join(
            f"{k} = {spelt(v)}\n" for k, v in terms.items()
        )
        stated = {"id": f"E{order}", "type": type, "underlying": share}
        event(tmp_path / "one evening", body, **stated, cum_date=DAYS[0])
        result = clearing.run(tonight, event(tmp_path, body, **stated, cum_date=day), tmp_path / str(day))
        check_evening(result, rulebook, cum_prices, market.prices)
        tonight = result.path / "after"

    # The same events in one evening leave the same book, and its verification follows them all.
    at_once = clearing.run(start, tmp_path / "one evening" / "events", tmp_path / "at once")
    for name in ("classes", "series", "positions", "deliverables", "deposits", "risk_arrays"):
        chained, together = (table(each, f"after.{name}").rows() for each in (result, at_once))
        assert sorted(chained, key=str) == sorted(together, key=str), name
