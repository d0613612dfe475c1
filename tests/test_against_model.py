"""Seeded random evenings, of every type under every rulebook, agree with the naive model to the last digit.

Most evenings are only planned. Under `scripts/test --full`, all are run and verified.
"""

import random
from datetime import date
from fractions import Fraction as F
from itertools import product

import pytest

import clearing
from clearing.apply.cash import HAS_DIFFERENTIAL
from clearing.apply.rate_columns import RATE_DECIMALS
from clearing.domain.actions import ACTIONS
from clearing.domain.statuses import CLOSED_OUT
from tests import model
from tests.plan.planning import plan_events
from tests.sampling import FULL, sample
from tests.support import D, book, event, rows, table, write

DAY = date(2024, 6, 21)
KINDS = ["option", "future", "dividend_future"]
OWN = """
    name = "{mode}"
    extends = "idem"
    differentials = "per_contract"
    k = {{ decimals = 5, mode = "{mode}" }}
    option.strike = {{ tick = 0.005, mode = "{mode}" }}
    option.price = {{ decimals = 4, mode = "{mode}" }}
    option.lot = {{ decimals = 0, mode = "{mode}" }}
    future = {{ price = {{ decimals = 4, mode = "{mode}" }}, lot = {{ tick = 0.25, mode = "{mode}" }} }}
    dividend_future = {{ price = {{ decimals = 4, mode = "{mode}" }}, lot = {{ tick = 0.25, mode = "{mode}" }} }}
"""


def text(value):
    return "" if value is None else f"{D(value.numerator) / value.denominator:f}"


OWN_TESTS = {"rename", "expiry_change", "cash_in_lieu"}
"""The types that change no figure. tests/plan has their tests."""


def random_terms(rng, kind):
    def cents(low, high):
        return F(rng.randint(low, high), 100)

    # Half the time the figures are round, which makes ties common.
    p = rng.choice([F(10), cents(800, 4000)])
    small, count = rng.choice([F(2), F(1, 2), cents(1, 300)]), lambda: F(rng.randint(1, 5))
    return {
        "coefficient": {"k": rng.choice([F(4, 5), F(1, 2), F(14, 25), F(rng.randint(30000, 150000), 10**5)])},
        "rights_issue": {
            "cum_price": p,
            "new": count(),
            "held": count(),
            "subscription_price": cents(0, 1200),
            "dividend_gap": cents(0, 9),
        },
        "extraordinary_dividend": {
            "cum_price": p,
            "dividend": small,
            "ordinary_dividend": rng.choice([F(0), cents(1, 90)]),
        },
        "basket_to_shares": {"share_price": p, "right_price": small},
        "split": {"shares_before": count(), "shares_after": count()},
        "bonus_issue": {"new": count(), "held": count()},
        "distribution": {
            "cum_price": p,
            "distributed_shares": cents(1, 50),
            "distributed_price": small,
            "cash": cents(0, 99),
        },
        "capital_return": {"cum_price": p, "cash": small, "shares_before": count(), "shares_after": count()},
        "merger": {"exchange_ratio": cents(50, 300), "cash": rng.choice([F(0), small]), "acquirer_price": p},
        "conversion": {"exchange_ratio": rng.choice([F(1), cents(50, 300)])},
        "partial_tender": {"cum_price": p, "offer_price": p + cents(-50, 300), "fraction": cents(5, 40)},
    }.get(kind, {})


def random_book(rng):
    series, classes = {}, []
    for share in ("AAA", "BBB", "CCC"):
        for kind, symbol in [(k, share + n) for k in KINDS[:2] for n in ("", "1", "2")] + [(KINDS[2], f"1{share}")]:
            lot = F(rng.choice([50, 70, 100, 250, 500, 1000, rng.randint(60, 2000)]))
            classes.append(f"{symbol},{kind},{share},{lot}")
            for _ in range(rng.randint(0, 4)):
                series[f"S{len(series)}"] = {
                    "class": symbol,
                    "kind": kind,
                    "underlying": share,
                    "lot": lot,
                    "expiry": rng.choice([DAY, date(2024, 9, 20), date(2024, 12, 20), date(2025, 6, 20)]),
                    "strike": F(rng.randint(9000, 400000), 10**4) if kind == "option" else None,
                    "price": F(rng.choice([0, 125, 25 * rng.randint(1, 999), rng.randint(1, 10**5)]), 10**4),
                }
    positions = [
        (member, account, isin, *(rng.choice([0, 1, 5, rng.randint(0, 9999)]) for _ in "ls"))
        for isin in series
        for member, account in rng.sample([(m, a) for m in ("01", "1", "NA") for a in "CF"], rng.randint(0, 3))
    ]
    rng.shuffle(positions)
    return classes, series, positions


def random_events(rng, first_type, rulebook, series):
    plain = sorted(set(ACTIONS) - {"basket", "basket_to_shares", "merger", "conversion", "close_out", *OWN_TESTS})
    wanted = [("AAA", rng.choice(plain))] * rng.randint(0, 1) + [("AAA", first_type), ("BBB", rng.choice(plain))]
    wanted += [("AAA", "basket_to_shares")] * (first_type == "basket" and rng.random() < 0.5)
    for order, (share, kind) in enumerate(wanted, 1):
        made = {
            "id": f"E{order}",
            "order": order,
            "type": kind,
            "underlying": share,
            "rulebook": rulebook if share == "AAA" else rng.choice(sorted(model.RULES)),
            "terms": random_terms(rng, kind),
            "series": rng.choice(["all", "open_interest"]),
            "contracts": KINDS if "basket" in first_type else rng.choice([KINDS, KINDS, KINDS[1:], KINDS[:1]]),
            "delivery_classes": {
                f"{lead}{share}{n}": f"{lead}{share}{n}{'UVWX'[order - 1]}" for lead in ("", "1") for n in range(1, 6)
            },
        }
        if kind in ("merger", "conversion"):
            made["new_underlying"] = "BBB"
        if kind == "close_out":
            made |= {"fair_values": {isin: F(rng.randint(0, 10**5), 10**4) for isin in series}, "contracts": KINDS}
        yield made


def event_file(folder, made):
    terms = {name: text(value) for name, value in made["terms"].items()}
    lines = [f"{key} = {made[key]!r}" for key in ("order", "rulebook", "series", "contracts")]
    lines += [f"k = {terms.pop('k')}"] if "k" in terms else []
    lines += ["[terms]", *(f"{name} = {value}" for name, value in terms.items())]
    lines += [f"new_underlying = {made['new_underlying']!r}"] if "new_underlying" in made else []
    lines += ["basket = { AAA = 1, RIGHT = 1 }"] if made["type"] == "basket" else []
    lines += [f"fair_values.{isin} = {text(value)}" for isin, value in made.get("fair_values", {}).items()]
    lines += ["[delivery_classes]", *(f"{old} = {new!r}" for old, new in made["delivery_classes"].items())]
    return event(
        folder, "\n".join(lines), id=made["id"], type=made["type"], underlying=made["underlying"], cum_date=DAY
    )


KINDS_WITH_FIGURES = [kind for kind in ACTIONS if kind not in OWN_TESTS]


def is_run_in_full(kind, rulebook):
    """Choose one rulebook for each type, in turn, under which the evening is also run, verified and paid."""
    rulebooks = list(model.RULES)
    return FULL or rulebook == rulebooks[KINDS_WITH_FIGURES.index(kind) % len(rulebooks)]


CASES = list(product(KINDS_WITH_FIGURES, model.RULES))
RUN_IN_FULL = [case for case in CASES if is_run_in_full(*case)]
ONLY_PLANNED = [case for case in CASES if not is_run_in_full(*case)]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "rulebook"), [*RUN_IN_FULL, *sample(ONLY_PLANNED, one_in=5)])
def test_agrees_with_the_model(kind, rulebook, tmp_path):
    rng = random.Random(f"{kind} {rulebook}")
    classes, series, positions = random_book(rng)
    if kind in ("merger", "conversion"):  # a class left behind under AAA could block BBB's next move
        series = {isin: terms | {"expiry": date(2024, 9, 20)} for isin, terms in series.items()}
    events = list(random_events(rng, kind, rulebook, series))
    if kind in ("merger", "conversion"):
        events = [made | {"series": "all"} for made in events]
    for name in model.RULES:
        if name.endswith(".toml"):
            write(tmp_path / "events" / name, OWN.format(mode=name.removesuffix(".toml")))
    for made in events:
        event_file(tmp_path, made)
    lines = (
        f"{i},{s['class']},{s['kind']},{s['expiry']},{'C' if s['strike'] else ''},"
        f"{text(s['strike'])},{text(s['price'])},{i}"
        for i, s in series.items()
    )
    folder = book(
        tmp_path,
        classes="\n".join(classes),
        series="isin,class_symbol,kind,expiry,put_call,strike,settlement_price,first\n" + "\n".join(lines),
        positions="\n".join(",".join(map(str, position)) for position in positions),
        dividends="AAA,2024-01-15,0.125\nBBB,2024-05-20,1.0005\nBBB,2023-05-22,1",
        deposits="01,C,AAA,2000\nNA,F,BBB,700\n1,F,CCC1,50",
        orders="\n".join(f"{n},{isin}" for n, isin in enumerate(rng.sample(sorted(series), 9))),
    )
    terms, cash = model.evening(series, positions, events, DAY)
    if is_run_in_full(kind, rulebook):
        result = clearing.run(folder, tmp_path / "events", tmp_path / "run")
        after = check_terms(table(result, "after.series"), table(result, "after.classes"), terms)
        check_positions_and_cash(result, after, [each for each in positions if each[2] in terms], cash)
    else:
        planned = plan_events(folder, tmp_path / "events")
        check_terms(planned.table("after.series"), planned.table("after.classes"), terms)
        check_planned_cash(planned.table("cash_rates"), positions, cash)


def check_planned_cash(rates, positions, cash):
    paying = rates.filter(HAS_DIFFERENTIAL | CLOSED_OUT).select("event_id", "isin_before", "rate").rows()
    planned = {
        (event_id, member, account, isin): model.to(model.TICK[2], (long - short) * F(rate, 10**RATE_DECIMALS))
        for event_id, isin, rate in paying
        for member, account, held, long, short in positions
        if held == isin
    }
    assert planned == cash


def check_terms(series, classes, terms):
    after = series.join(classes, on=["class_symbol", "kind"])
    found = after.select("first", "class_symbol", "underlying", "lot", "strike", "settlement_price").rows()
    wanted = {i: [s[name] for name in ("class", "underlying", "lot", "strike", "price")] for i, s in terms.items()}
    assert {isin: rest for isin, *rest in found} == wanted
    return after


def check_positions_and_cash(result, after, positions, cash):
    first = {
        (event_id, isin): origin
        for event_id, isin, origin in rows(result, "series_map", "event_id isin_cum isin_before")
    }
    paid = rows(result, "rp_mc10", "event_id member account isin_cum amount")
    paid += rows(result, "close_outs", "event_id member account isin amount")
    assert {(e, member, account, first[e, isin]): amount for e, member, account, isin, amount in paid} == cash
    names = dict(after.select("isin", "first").rows())
    held = [
        (m, a, names[i], long, short)
        for m, a, i, long, short in rows(result, "after.positions", "member account isin long short")
    ]
    assert held == positions
    for member in ("01", "1", "NA"):
        total = sum(each.amount for each in result.cash if each.member == member)
        assert total == sum(amount for key, amount in cash.items() if key[1] == member)
