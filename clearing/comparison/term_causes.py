"""Finds the mistake that best explains why a member's strike, price, lot or class differs from the run's."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from clearing.comparison.compared_terms import DELIVERY_TERMS, FIXED_TERMS
from clearing.comparison.implied_k import Diagnosis, Interval, intersection, shortest_decimal
from clearing.comparison.series_adjustment import SeriesAdjustment
from clearing.domain.class_symbols import next_symbol, next_version
from clearing.domain.series_terms import FIGURES
from clearing.support import limits
from clearing.support.exact import decimals_of

Row = Mapping[str, Any]

CAUSES_LIKELIEST_FIRST = (
    *("currency", "deliverable", "not_adjusted", "stale_class", "adjusted_twice", "inverted_k", "other_method"),
    *("rounding", "other_k", "other_amount", "unexplained"),
)
MISAPPLIED_EVENT = ("not_adjusted", "adjusted_twice", "inverted_k")
"""The mistakes in which the member had the right K, but did not apply it, applied it twice or applied 1 ÷ K.

Each predicts the member's value exactly, so a single strike, price or lot is enough to identify the mistake.
"""
_RELATIVE_TOLERANCE = Decimal("0.000001")


@dataclass(frozen=True)
class SeriesPair:
    """A series of the run and the member's version of that series, with the likely cause of any difference.

    `row` has each term three times: `strike` is the run's adjusted value, `strike_cum` the value before the evening,
    and `strike_stated` the member's. `adjustments` are those that the run applied to the series, in order.
    """

    row: Row
    adjustments: Sequence[SeriesAdjustment]

    @cached_property
    def compared_figures(self) -> list[str]:
        """The names of the figures (strike, price, lot) that both the run and the member give."""
        return [name for name in FIGURES if self.row[f"{name}_stated"] is not None and self.row[name] is not None]

    @cached_property
    def wrong_figures(self) -> list[str]:
        """The names of the figures (strike, price, lot) on which the member differs from the run."""
        return [name for name in self.compared_figures if self.row[f"{name}_stated"] != self.row[name]]

    def differs(self, *terms: str) -> bool:
        """Return whether the member states any of `terms` with another value than the run's."""
        return any(self.row[f"{name}_stated"] not in (None, self.row[name]) for name in terms)

    @cached_property
    def cause(self) -> str:
        """The likeliest reason why the member's terms for this series differ from the run's, such as `not_adjusted`.

        Only this series is looked at. `diagnose_terms` may revise the answer after looking at the event's other series.
        """
        if self.row["expiry_stated"] == self.row["expiry_cum"] != self.row["expiry"]:
            return "not_adjusted"
        if self.differs(*FIXED_TERMS):
            return "unexplained"
        if not self.wrong_figures:
            return self._cause_when_figures_agree()
        if not self.adjustments:
            return "unexplained"
        return self._cause_of_wrong_figures()

    @cached_property
    def possible_k(self) -> Interval | None:
        """The range of K that would give the member's strike, price and lot from the unadjusted ones, or None.

        A strike of 10 that the member adjusted to 8.00, rounded to the cent, allows any K from 0.7995 to 0.8005.
        """
        intervals = [(Fraction(0), Fraction(limits.K))]
        for name in self.compared_figures:
            if self._is_independent_of_k(name) and name not in self.wrong_figures:
                continue
            cum, stated = Fraction(self.row[f"{name}_cum"]), Fraction(self.row[f"{name}_stated"])
            half_tick = Fraction(self._tick(name)) / 2
            low, high = stated - half_tick, stated + half_tick
            if name == "lot" and low > 0:
                intervals.append((cum / high, cum / low))
            elif name != "lot" and cum:
                intervals.append((low / cum, high / cum))
            elif stated:
                return None
        return intersection(intervals)

    def _is_independent_of_k(self, figure: str) -> bool:
        """Return whether the venue's method leaves this series' strike or lot, as `figure` says, the same for any K.

        For example, the lot does not change when the venue multiplies the number of contracts instead.
        """
        if figure == "lot":
            return bool(self.row["contracts"] > 1)
        return figure == "strike" and self.adjustments[-1].keeps_strike

    def _cause_of_wrong_figures(self) -> str:
        row, wrong = self.row, self.wrong_figures
        # A mistake that explains every figure is likelier than one that explains only the wrong figures.
        hypotheses = (
            *((cause, self.compared_figures) for cause in MISAPPLIED_EVENT),
            ("rounding", wrong),
            *((cause, wrong) for cause in MISAPPLIED_EVENT),
        )
        for cause, figures in hypotheses:
            if all(self._explains(cause, figure) for figure in figures):
                return cause
        if wrong == ["lot"] and row["lot_stated"] == row["lot"] * row["contracts"]:
            return "other_method"
        if len(wrong) > 1 and self.possible_k:
            return "other_k"
        if len(wrong) == 1 and any(each.subtracts_from(wrong[0], row["kind"]) for each in self.adjustments):
            return "other_amount"
        return "unexplained"

    def _explains(self, cause: str, figure: str) -> bool:
        """Return whether the mistake named by `cause` would give the member's strike, price or lot (`figure`)."""
        stated, cum, ex = self.row[f"{figure}_stated"], self.row[f"{figure}_cum"], self.row[figure]
        adjustments = self.adjustments
        match cause:
            case "not_adjusted":
                return any(stated == self._apply(adjustments[:count], figure, cum) for count in range(len(adjustments)))
            case "adjusted_twice":
                return self._is_stated_near(figure, self._apply(adjustments, figure, ex))
            case "inverted_k":
                inverted = [adjustment.inverted() for adjustment in adjustments]
                return self._is_stated_near(figure, self._apply(inverted, figure, cum))
            case "rounding":
                return self._is_rounded_differently(figure)
        raise ValueError(f"there is no test for the cause {cause}")

    def _is_stated_near(self, figure: str, predicted: Decimal) -> bool:
        """Return whether the member's strike, price or lot matches `predicted`, the value that some mistake would give.

        The member's value must be within one rounding step of `predicted`, and nearer to it than to the run's value. A
        lot that is rounded to whole shares must match exactly.
        """
        stated, tick = self.row[f"{figure}_stated"], self._tick(figure)
        is_whole_lot = figure == "lot" and tick == 1
        tolerance = 0 if is_whole_lot else tick + predicted * _RELATIVE_TOLERANCE
        distance = abs(stated - predicted)
        return bool(distance == 0 or (distance <= tolerance and distance < abs(stated - self.row[figure])))

    def _is_rounded_differently(self, figure: str) -> bool:
        """Return whether the member's strike, price or lot differs from the run's only through rounding.

        The member may have used another rounding mode, fewer decimals, or an unrounded K.
        """
        stated, tick = self.row[f"{figure}_stated"], self._tick(figure)
        last_stated_digit = Decimal(1).scaleb(-max(decimals_of(stated), 2))
        stated_tick = tick if figure == "lot" else max(tick, last_stated_digit)
        exact = Fraction(self.row[f"{figure}_cum"])
        for adjustment in self.adjustments:
            exact = adjustment.unrounded(figure, self.row["kind"], exact)
        return bool(abs(stated - self.row[figure]) <= tick or abs(Fraction(stated) - exact) < stated_tick)

    def _tick(self, figure: str) -> Decimal:
        return self.adjustments[-1].rounding(figure, self.row["kind"]).tick

    def _apply(self, adjustments: Sequence[SeriesAdjustment], figure: str, value: Decimal) -> Decimal:
        for adjustment in adjustments:
            value = adjustment.rounded(figure, self.row["kind"], value)
        return value

    def _cause_when_figures_agree(self) -> str:
        """Return the cause of a wrong class, ISIN, deliverable or currency, when strike, price and lot are right."""
        row = self.row
        if not self.differs("class_symbol"):
            if self.differs(*DELIVERY_TERMS):
                return "deliverable"
            if self.differs("currency"):
                return "currency"
            has_old_isin = row["isin_stated"] == row["isin_cum"] != row["isin"]
            return "not_adjusted" if has_old_isin else "unexplained"

        run_kept_figures = all(row[name] == row[f"{name}_cum"] for name in self.compared_figures)
        if row["class_symbol_stated"] == row["class_symbol_cum"]:
            has_new_basket = bool(row["deliverable_stated"]) and not self.differs("deliverable")
            has_new_share = row["underlying_stated"] == row["underlying"] != row["underlying_cum"]
            shows_adjustment = has_new_basket or has_new_share or not run_kept_figures
            return "stale_class" if shows_adjustment else "not_adjusted"

        next_symbols = (next_symbol(row["class_symbol"], row["underlying"]), next_version(row["class_symbol"]))
        if self.adjustments and run_kept_figures and row["class_symbol_stated"] in next_symbols:
            return "adjusted_twice"
        return "unexplained"


def likeliest_first(pair: SeriesPair) -> tuple[object, ...]:
    """Return a sort key that puts first the likeliest match between a member's series and a series of the run.

    Matches are ordered by how common the mistake is that would explain their difference, then by whether the class
    symbols agree, and then by how close the strikes, prices and lots are.
    """
    row = pair.row
    class_differs = [row["class_symbol_stated"] != row[name] for name in ("class_symbol", "class_symbol_cum")]
    distance = sum(abs(row[f"{name}_stated"] - row[name]) for name in pair.wrong_figures)
    return CAUSES_LIKELIEST_FIRST.index(pair.cause), class_differs, distance, row["key"], row["series"]


def diagnose_terms(pairs: Sequence[SeriesPair]) -> list[Diagnosis]:
    """Return the likely reason why the member's terms differ from the run's, for each series in `pairs`, in order.

    All the series of an event are examined together for a wrong K, because on one small strike a slightly wrong K looks
    like a rounding difference.
    """
    diagnoses = []
    k_ranges_by_event: dict[str, dict[int, Interval]] = defaultdict(dict)
    for index, pair in enumerate(pairs):
        k = shortest_decimal(pair.possible_k) if pair.cause == "other_k" and pair.possible_k else None
        diagnoses.append(Diagnosis(pair.cause, k))
        may_be_other_k = (
            pair.adjustments and pair.wrong_figures and pair.cause in ("rounding", "other_k", "unexplained")
        )
        if may_be_other_k and pair.possible_k:
            k_ranges_by_event[pair.row["event_id"]][index] = pair.possible_k
    for k_ranges in k_ranges_by_event.values():
        for indices, shared_k in _groups_sharing_a_k(pairs, k_ranges):
            for index in indices:
                diagnoses[index] = Diagnosis("other_k", shared_k)
    return _extend_k_to_single_figures(pairs, diagnoses)


def _groups_sharing_a_k(
    pairs: Sequence[SeriesPair], k_ranges: Mapping[int, Interval]
) -> Iterator[tuple[list[int], Decimal]]:
    """Yield each group of series that the member seems to have adjusted with the same wrong K, together with that K.

    Series are given by their index in `pairs`, and `k_ranges` has the range of K that fits each. A series whose
    difference could be mere rounding may join a group, but cannot form one without a clearly wrong series.
    """
    within_rounding = [index for index in k_ranges if pairs[index].cause == "rounding"]
    clearly_wrong = [index for index in k_ranges if pairs[index].cause != "rounding"]
    groups: list[list[int]] = []
    for index in sorted(clearly_wrong, key=lambda index: k_ranges[index][1]):
        overlaps_last_group = groups and k_ranges[index][0] <= k_ranges[groups[-1][0]][1]
        if overlaps_last_group:
            groups[-1].append(index)
        else:
            groups.append([index])
    for group in sorted(groups, key=len, reverse=True):
        common = intersection(k_ranges[index] for index in group)
        if common is None:
            continue
        # The rounding differences join only if all of them fit this K. Otherwise they are separate mistakes.
        if within_rounding and (narrower := intersection([common, *(k_ranges[index] for index in within_rounding)])):
            group, common, within_rounding = group + within_rounding, narrower, []
        if sum(len(pairs[index].wrong_figures) for index in group) > 1:
            yield group, shortest_decimal(common)


def _extend_k_to_single_figures(pairs: Sequence[SeriesPair], diagnoses: Sequence[Diagnosis]) -> list[Diagnosis]:
    """Return the diagnoses, revised for series where the member gives only one number, such as a future's lot.

    One wrong number fits many different mistakes. So if the event's other series show that the member used a wrong K,
    and that K also gives this number, the wrong K is taken as the cause.
    """
    revealed_by_event: dict[str, set[Diagnosis]] = defaultdict(set)
    for pair, diagnosis in zip(pairs, diagnoses, strict=True):
        if len(pair.compared_figures) > 1:
            revealed_by_event[pair.row["event_id"]].add(diagnosis)

    revised = list(diagnoses)
    for index, (pair, diagnosis) in enumerate(zip(pairs, diagnoses, strict=True)):
        revealed = revealed_by_event[pair.row["event_id"]]
        has_one_wrong_figure = pair.adjustments and len(pair.compared_figures) == 1 and pair.wrong_figures
        is_doubtful = diagnosis.cause in ("unexplained", "adjusted_twice", "inverted_k", "other_k")
        if has_one_wrong_figure and is_doubtful and diagnosis not in revealed and pair.possible_k:
            low, high = pair.possible_k
            if fitting := [k for _, k in revealed if k and low <= k <= high]:
                revised[index] = Diagnosis("other_k", min(fitting, key=decimals_of))
    return revised
