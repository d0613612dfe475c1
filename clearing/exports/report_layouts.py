"""Lists the reports that are exported, with the columns and subtotals that each is printed with."""

from dataclasses import dataclass

from clearing.exports.language import Language
from clearing.runs.cash_ledger import VIEWS


@dataclass(frozen=True)
class ReportLayout:
    """Describes how one report is printed. The report's title is `export.report.<name>` in the catalogues."""

    name: str
    columns: tuple[str, ...]
    """The columns shown in the text format and on the sign-off page. CSV files and workbooks have every column."""
    code: str | None = None
    """The clearing house's code for the report, such as RP-MC10. A report with a code is printed even when empty."""
    subtotals: tuple[str, ...] | None = None
    """The columns by which the text format subtotals a member's rows, outermost first. None means no text file."""
    ranked_by: str | None = None
    """The column by which the sign-off page picks the largest rows. `contracts` stands for long plus short."""
    extra_columns: tuple[str, ...] = ()
    """Descriptive columns that are printed last. The text format puts them to the right of its summed columns."""
    is_for_programs: bool = False
    """Whether the table is only in CSV packs and workbooks, and not on the sign-off page."""

    def title(self, language: Language) -> str:
        """Return the report's title, such as `Differentials`, or its name if the catalogue has no title."""
        phrase = f"report.{self.name}"
        return language.say(phrase) if language.has_phrase(phrase) else self.name

    def heading(self, language: Language) -> str:
        """Return the report's code, if it has one, and its title: `RP-MC10 Differentials`."""
        return f"{self.code} {self.title(language)}" if self.code else self.title(language)

    def sheet(self, language: Language) -> str:
        """Return the name of the report's sheet in a workbook."""
        return self.code or self.title(language)


def _names(columns: str) -> tuple[str, ...]:
    return tuple(columns.split())


REPORT_LAYOUTS = (
    ReportLayout(
        "rp_ms12",
        _names("member settlement_date item currency amount"),
        code="RP-MS12",
        subtotals=(),
        ranked_by="amount",
    ),
    ReportLayout(
        "rp_ms11",
        _names("member account settlement_date item currency amount"),
        code="RP-MS11",
        subtotals=("account",),
        ranked_by="amount",
    ),
    ReportLayout(
        "rp_mc10",
        _names(
            "member account sub_account class_symbol_cum isin_cum isin_ex long short settlement_price_cum "
            "lot_cum lot_ex k "
            "currency amount"
        ),
        code="RP-MC10",
        subtotals=("account", "class_symbol_cum"),
        ranked_by="amount",
        extra_columns=_names("event_id expiry put_call strike_cum strike_ex isin_provisional"),
    ),
    ReportLayout(
        "close_outs",
        _names(
            "member account sub_account class_symbol isin long short lot settlement_price fair_value currency amount"
        ),
        subtotals=("account", "class_symbol"),
        ranked_by="amount",
        extra_columns=_names("event_id expiry put_call strike_cum"),
    ),
    ReportLayout(
        "rp_ms59",
        _names(
            "member account sub_account class_symbol_cum class_symbol_ex isin_cum isin_ex strike_cum strike_ex lot_cum "
            "lot_ex long short"
        ),
        code="RP-MS59",
        subtotals=("account", "class_symbol_cum"),
        ranked_by="contracts",
        extra_columns=_names(
            "long_ex short_ex event_id kind expiry expiry_ex put_call settlement_price_cum "
            "settlement_price_ex deliverable_cum "
            "deliverable_ex isin_provisional"
        ),
    ),
    ReportLayout(
        "deposit_cover",
        _names(
            "member account sub_account class_symbol_cum class_symbol_ex shares short_contracts covered_contracts_cum "
            "covered_contracts_ex shortfall_shares"
        ),
        subtotals=(),
        ranked_by="shortfall_shares",
        extra_columns=_names("shares_ex shortfall_security"),
    ),
    ReportLayout(
        "margin",
        _names(
            "member account sub_account currency total_margin_before total_margin change change_lot change_price "
            "change_cover change_close_out change_groups"
        ),
        ranked_by="change",
    ),
    ReportLayout(
        "series_map",
        _names(
            "status kind expiry put_call isin_cum isin_ex class_symbol_cum class_symbol_ex strike_cum strike_ex "
            "settlement_price_cum settlement_price_ex lot_cum lot_ex"
        ),
        extra_columns=_names("event_id expiry_ex series_code_cum series_code_ex deliverable_ex isin_provisional"),
    ),
    ReportLayout(
        "class_map",
        _names("event_id kind class_symbol_cum class_symbol_ex lot_cum lot_ex class_group product_group"),
        extra_columns=_names("deliverable_cum deliverable_ex"),
    ),
    ReportLayout("cancelled_orders", _names("event_id order_id isin")),
    ReportLayout("restrictions", _names("event_id underlying restriction first_date last_date")),
    ReportLayout(
        "corrections",
        _names("member account settlement_date item currency amount_old amount_new amount"),
        subtotals=("account",),
        ranked_by="amount",
    ),
    ReportLayout(
        "deliverable_changes",
        _names("event_id kind class_symbol_cum class_symbol_ex asset security quantity_cum quantity_ex"),
        subtotals=(),
    ),
    ReportLayout(
        "delivery_obligations",
        _names("member account sub_account class_symbol put_call strike exercise_date leg asset security quantity"),
        subtotals=(),
    ),
    ReportLayout(
        "converted_deposits",
        _names("member account sub_account class_symbol security shares covering_shares indicative"),
        subtotals=(),
    ),
    ReportLayout(
        "events",
        _names("event_id type underlying new_underlying ex_date settlement_date k description terms"),
        subtotals=(),
    ),
    ReportLayout(
        "cash_due",
        _names("value_date member account item movement currency amount"),
        subtotals=("account",),
        ranked_by="amount",
    ),
    ReportLayout("cash_ledger", tuple(VIEWS["cash_ledger"]), is_for_programs=True),
    ReportLayout("bookings", tuple(VIEWS["bookings"]), is_for_programs=True),
)
BOOK = ReportLayout("book", ())
"""The sheet of a workbook that lists every adjusted position with its terms. A CSV pack has `book/` instead."""
