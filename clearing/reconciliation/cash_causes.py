"""Finds the mistake that best explains why a member's cash for a position, or for an account, differs from the run's.

Each possible mistake is tested by making it, and seeing whether the result is the member's amount. A row describes one
wrong amount: `expected` and `actual`, each side's long minus short (`net`, `net_stated`), how many rows of each side
were added up (`rows`, `rows_stated`), and the terms of the series.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from clearing.comparison.implied_k import Diagnosis, Interval, intersection, shortest_decimal
from clearing.comparison.series_adjustment import SeriesAdjustment
from clearing.comparison.term_causes import MISAPPLIED_EVENT, Row
from clearing.domain import rules
from clearing.reconciliation.reference import Reference
from clearing.support.exact import CENT, Rounding, decimals_of

_ONE_CENT = Fraction(1, 100)
_HALF_CENT = _ONE_CENT / 2
_MAX_LOTS_TRIED_EACH_WAY = 500
_MAX_SAMPLES_TRIED = 20


def diagnose_cash(reference: Reference, rows: Sequence[Row]) -> list[Diagnosis]:
    """Return the cause of each wrong amount, in the order given.

    Each amount is first judged alone. The differentials of one event are then judged together, because a wrong K can
    be recognised only across several series.
    """
    diagnoses = [Diagnosis(_likeliest_cause(reference, row)) for row in rows]
    indices_by_event = defaultdict(list)
    for index, row in enumerate(rows):
        if row["k"] and row["net"] and row["settlement_price_cum"] and row["rows"] and row["rows_stated"]:
            indices_by_event[row["event_id"]].append(index)
    for indices in indices_by_event.values():
        revised = _diagnose_together(reference, [rows[i] for i in indices], [diagnoses[i].cause for i in indices])
        for index, diagnosis in zip(indices, revised, strict=True):
            diagnoses[index] = diagnosis
    return diagnoses


def _likeliest_cause(reference: Reference, row: Row) -> str:
    if not row["rows"]:
        return "unexpected"
    if not row["rows_stated"]:
        return "missing"
    return next(_possible_causes(reference, row), "unexplained")


def _possible_causes(reference: Reference, row: Row) -> Iterator[str]:
    """Yield each mistake that would give the member's amount, the likeliest first."""
    expected, actual, net = Fraction(row["expected"]), Fraction(row["actual"]), row["net"]
    if actual == -expected:
        yield "wrong_sign"
    if abs(actual - expected) <= _ONE_CENT * row["rows"]:
        yield "rounding"
    if actual == 0:
        yield "not_adjusted"
    if actual == 2 * expected:
        yield "adjusted_twice"
    if row["k"] is not None and row["settlement_price_cum"]:
        yield from _mistakes_in_differential(reference.event_adjustments[row["event_id"]], row)
    elif row["status"] == "closed_out" and net and expected:
        implied_contracts = actual * net / expected
        if implied_contracts.denominator == 1:
            yield "quantity"


def _mistakes_in_differential(adjustment: SeriesAdjustment, row: Row) -> Iterator[str]:
    """Yield each mistake in calculating a differential that would give the member's amount, the likeliest first."""
    expected, actual, net = Fraction(row["expected"]), Fraction(row["actual"]), row["net"]
    k = Fraction(row["k"])
    price_cum, price_ex = Fraction(row["settlement_price_cum"]), Fraction(row["settlement_price"])
    lot_cum, lot_ex = Fraction(row["lot_cum"]), Fraction(row["lot"])
    round_lot = adjustment.rounding("lot", "option")

    # The differential of one contract: the right one, the one from adjusting again, and the one from using 1 ÷ K.
    correct = rules.exact_differential(price_cum, lot_cum, lot_ex, k)
    second_time = rules.exact_differential(price_ex, lot_ex, _rounded_ex_lot(lot_ex, k, round_lot), k)
    inverted = rules.exact_differential(price_cum, lot_cum, _rounded_ex_lot(lot_cum, 1 / k, round_lot), 1 / k)

    # A venue that rounds each contract's cash, rather than the position's, can be a cent away on every contract.
    rounds_once = adjustment.differentials == "per_position"
    tolerance = _HALF_CENT if rounds_once else _ONE_CENT * abs(net)
    tolerance_for_rounded_k = abs(net) * price_cum * lot_cum / 10**6

    if actual in (net * Fraction(CENT(correct)), CENT(net * correct)):
        yield "rounding"
    if abs(actual - net * (correct + second_time)) <= 2 * tolerance or abs(actual - net * second_time) <= tolerance:
        yield "adjusted_twice"
    if abs(actual - net * inverted) <= tolerance + tolerance_for_rounded_k:
        yield "inverted_k"

    per_contract = correct if rounds_once or not net else expected / net
    if row["net_stated"] not in (0, net) and CENT(row["net_stated"] * per_contract) == actual:
        yield "quantity"
    # Another whole number of contracts may give the amount. Below four cents a contract, that could be chance.
    is_conclusive = abs(per_contract) > 4 * _ONE_CENT and actual * expected >= 0
    if is_conclusive and CENT(round(actual / per_contract) * per_contract) == actual:
        yield "quantity"


def _diagnose_together(reference: Reference, rows: Sequence[Row], causes: Sequence[str]) -> list[Diagnosis]:
    """Revise the causes of one event's wrong differentials, where a single mistake explains several of the amounts."""
    clear_causes = set(causes) - {"rounding"}
    if len(clear_causes) == 1 and clear_causes <= {*MISAPPLIED_EVENT, "wrong_sign"}:
        # On a small position the same mistake comes to only a cent, and was taken for rounding.
        (common_cause,) = clear_causes
        return [
            Diagnosis(common_cause if common_cause in _possible_causes(reference, row) else cause)
            for row, cause in zip(rows, causes, strict=True)
        ]
    if "unexplained" in causes:
        round_lot = reference.event_adjustments[rows[0]["event_id"]].rounding("lot", "option")
        if k := _k_explaining_all(rows, round_lot):
            return [Diagnosis("other_k", k) for _ in rows]
        unexplained = [row for row, cause in zip(rows, causes, strict=True) if cause == "unexplained"]
        if k := _k_explaining_most(unexplained, round_lot):
            return [
                Diagnosis("other_k", k)
                if cause in ("unexplained", "quantity") and _k_gives_amount(k, row, round_lot)
                else Diagnosis(cause)
                for row, cause in zip(rows, causes, strict=True)
            ]
    return [Diagnosis(cause) for cause in causes]


def _k_explaining_most(rows: Sequence[Row], round_lot: Rounding) -> Decimal | None:
    """Find a wrong K that the member may have used, from the differentials on which the member and the run disagree.

    The K must reproduce more than half of the member's amounts, and at least two. Otherwise the result is None. K is
    fitted first to all the amounts, and then to pairs of the largest positions, which fix K most precisely.
    """
    largest_first = sorted(rows, key=lambda row: -abs(row["net"] * row["settlement_price_cum"]))
    pairs = (largest_first[start : start + 2] for start in range(min(len(rows), _MAX_SAMPLES_TRIED)))
    for sample in (largest_first, *pairs):
        if k := _k_explaining_all(sample, round_lot):
            explained = sum(_k_gives_amount(k, row, round_lot) for row in rows)
            if explained >= 2 and 2 * explained > len(rows):
                return k
    return None


def _k_explaining_all(rows: Sequence[Row], round_lot: Rounding) -> Decimal | None:
    """Return the likeliest K that reproduces all of the member's differentials in `rows`, or None if there is none.

    The rows must cover at least two series. A differential is price × (cum lot − ex lot × K) for each contract, so the
    amounts fix K only once the ex lot is known. Each ex lot near the run's is therefore tried, and gives one candidate
    K. The candidate with the lowest score wins. The score is 10 to the power of K's number of decimals, multiplied by
    one more than the number of rounding steps between that ex lot and the run's.
    """
    if len({row["series"] for row in rows}) < 2:
        return None
    remainders: dict[Fraction, Interval] = {}
    for row in rows:
        lot, (low, high) = Fraction(row["lot_cum"]), _implied_lot_remainder(row)
        known_low, known_high = remainders.get(lot, (low, high))
        remainders[lot] = max(known_low, low), min(known_high, high)

    lot_cum, run_lot_ex, tick = Fraction(rows[0]["lot_cum"]), Fraction(rows[0]["lot"]), Fraction(round_lot.tick)
    lowest, highest = remainders[lot_cum]
    max_distance = min(_MAX_LOTS_TRIED_EACH_WAY, int(run_lot_ex / tick / 4))
    candidates = []
    for distance in range(-max_distance, max_distance + 1):
        lot_ex = run_lot_ex + distance * tick
        k_range = intersection([((lot_cum - highest) / lot_ex, (lot_cum - lowest) / lot_ex)])
        if k_range is None or not (k := shortest_decimal(k_range)):
            continue
        kept_published_lot = distance == 0 and len(remainders) == 1
        if kept_published_lot or all(_k_gives_remainder(k, lot, remainders[lot], round_lot) for lot in remainders):
            candidates.append((10 ** decimals_of(k) * (abs(distance) + 1), k))
    return min(candidates)[1] if candidates else None


def _implied_lot_remainder(row: Row) -> Interval:
    """Work back from a member's differential to the value of (cum lot − ex lot × K) that the member must have used.

    The result is a range, because the amount was rounded to the cent. For 7 contracts at a price of 1.25, an amount of
    −3.50 gives a narrow range around −3.50 ÷ (7 × 1.25) = −0.4.
    """
    amount, value_per_share = Fraction(row["actual"]), row["net"] * Fraction(row["settlement_price_cum"])
    low, high = sorted(((amount - _HALF_CENT) / value_per_share, (amount + _HALF_CENT) / value_per_share))
    return low, high


def _k_gives_amount(k: Decimal, row: Row, round_lot: Rounding) -> bool:
    """Return whether K gives the member's amount, with either the ex lot that follows from K or the run's ex lot."""
    low, high = remainder = _implied_lot_remainder(row)
    lot_cum = Fraction(row["lot_cum"])
    with_run_lot = _lot_remainder(lot_cum, Fraction(row["lot"]), Fraction(k))
    return _k_gives_remainder(k, lot_cum, remainder, round_lot) or low <= with_run_lot <= high


def _k_gives_remainder(k: Decimal, lot_cum: Fraction, remainder: Interval, round_lot: Rounding) -> bool:
    """Return whether cum lot − ex lot × K lies in the range `remainder`, when the ex lot is computed from K."""
    low, high = remainder
    lot_ex = _rounded_ex_lot(lot_cum, Fraction(k), round_lot)
    return low <= _lot_remainder(lot_cum, lot_ex, Fraction(k)) <= high


def _rounded_ex_lot(lot_cum: Fraction, k: Fraction, round_lot: Rounding) -> Fraction:
    return Fraction(round_lot(rules.exact_lot(lot_cum, k)))


def _lot_remainder(lot_cum: Fraction, lot_ex: Fraction, k: Fraction) -> Fraction:
    """Return cum lot − ex lot × K, which is the differential of an option that is priced at 1."""
    return rules.exact_differential(1, lot_cum, lot_ex, k)
