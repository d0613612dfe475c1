"""The names and columns of the reports. Every run writes every report, even if a report has no rows."""

import polars as pl

from clearing.domain.series_terms import ADJUSTABLE_TERMS
from clearing.support import units

DIFFERENTIAL_ITEM = "Trasferim.Contante/Buy-in"
CLOSE_OUT_ITEM = "Chiusura a fair value"

_TEXT, _DATE, _COUNT = pl.String(), pl.Date(), pl.Int64()
Schema = dict[str, pl.DataType]


def _texts(*names: str) -> Schema:
    return dict.fromkeys(names, _TEXT)


def _cum_and_ex(**columns: pl.DataType) -> Schema:
    return {f"{name}_{side}": dtype for name, dtype in columns.items() for side in ("cum", "ex")}


_EVENT: Schema = {"event_id": _TEXT, "step": _COUNT}
_HOLDER = _texts("member", "account", "sub_account")
_SIZE: Schema = {"long": _COUNT, "short": _COUNT}

REPORTS: dict[str, Schema] = {
    "series_map": {
        **_EVENT,
        **_texts("status", "kind"),
        "expiry": _DATE,
        "put_call": _TEXT,
        "k": units.K,
        "isin_provisional": pl.Boolean(),
        "isin_before": _TEXT,
        **_cum_and_ex(**{term.column: term.dtype for term in ADJUSTABLE_TERMS}),
        **_cum_and_ex(contracts=_COUNT),
        "expiry_ex": _DATE,
    },
    "class_map": {
        **_EVENT,
        **_texts("kind", "class_group", "product_group"),
        **_cum_and_ex(underlying=_TEXT, class_symbol=_TEXT, lot=units.LOT),
    },
    "rp_ms59": {
        "event_id": _TEXT,
        **_HOLDER,
        **_SIZE,
        **_cum_and_ex(isin=_TEXT, class_symbol=_TEXT, strike=units.PRICE, lot=units.LOT),
        "long_ex": _COUNT,
        "short_ex": _COUNT,
    },
    "rp_mc10": {
        "event_id": _TEXT,
        **dict.fromkeys(("business_date", "available_date", "settlement_date"), _DATE),
        **_HOLDER,
        **_cum_and_ex(isin=_TEXT),
        **_SIZE,
        "k": units.K,
        **_cum_and_ex(lot=units.LOT),
        "settlement_price_cum": units.PRICE,
        "currency": _TEXT,
        "amount": units.CASH,
    },
    "close_outs": {
        "event_id": _TEXT,
        **dict.fromkeys(("business_date", "settlement_date"), _DATE),
        **_HOLDER,
        **_texts("isin", "class_symbol", "kind"),
        **_SIZE,
        "lot": units.LOT,
        "settlement_price": units.PRICE,
        "fair_value": units.PRICE,
        "currency": _TEXT,
        "amount": units.CASH,
    },
    "rp_ms11": {
        "settlement_date": _DATE,
        **_texts("member", "account", "currency", "item"),
        "amount": units.CASH_TOTAL,
    },
    "rp_ms12": {"settlement_date": _DATE, **_texts("member", "currency", "item"), "amount": units.CASH_TOTAL},
    "cancelled_orders": _texts("event_id", "order_id", "isin"),
    "deposit_cover": {
        **_HOLDER,
        **_cum_and_ex(class_symbol=_TEXT),
        "shares": _COUNT,
        "short_contracts": _COUNT,
        **_cum_and_ex(covered_contracts=_COUNT),
        "shortfall_shares_cum": _COUNT,
        "shortfall_shares": _COUNT,
        "shortfall_security": _TEXT,
        "shares_ex": _COUNT,
    },
    "restrictions": {**_texts("event_id", "underlying", "restriction"), "first_date": _DATE, "last_date": _DATE},
    "deliverable_changes": {
        **_EVENT,
        "kind": _TEXT,
        **_cum_and_ex(class_symbol=_TEXT),
        **_texts("asset", "security"),
        **_cum_and_ex(quantity=units.PRICE),
    },
    "delivery_obligations": {
        **_HOLDER,
        **_texts("class_symbol", "put_call"),
        "strike": units.PRICE,
        "exercise_date": _DATE,
        **_texts("leg", "asset", "security"),
        "quantity": units.DELIVERED,
        "shares_basis": _TEXT,
    },
    "corrections": {
        **_texts("member", "account", "currency", "item"),
        **dict.fromkeys(("amount_old", "amount_new", "amount"), units.CASH_TOTAL),
        "settlement_date": _DATE,
    },
}
"""The columns of each report. `cancelled_orders` also has any further columns that the book's orders have."""

REPLACED_CASH: Schema = {**REPORTS["rp_ms11"], "is_correction": pl.Boolean()}
"""The columns in which a correcting run stores the payments of the run that it replaces.

Those payments are the replaced run's RP-MS11, or an earlier RP-MS11 plus the corrections that were paid on top of it.
"""

EARLY_REPORTS = ("series_map", "class_map", "deliverable_changes")
"""The reports that are written before the positions are adjusted, so that verification can start early."""
