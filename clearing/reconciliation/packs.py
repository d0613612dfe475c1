"""Reads a pack of reports, exported as CSV files or as a workbook, so that a member can reconcile without the run."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, get_args

import polars as pl

from clearing.comparison.compared_terms import TERMS_SCHEMA, canonical_basket, series_terms, with_default_settlement
from clearing.comparison.series_adjustment import SeriesAdjustment
from clearing.domain import table_contract
from clearing.domain.adjustment import Differentials
from clearing.domain.book_tables import CLASSES, POSITIONS, SERIES
from clearing.domain.deliverable import parse_basket
from clearing.domain.delivery_tables import DELIVERABLES, DELIVERIES, DEPOSITS
from clearing.domain.reports import REPORTS, Schema
from clearing.domain.table_contract import Column, Table
from clearing.exports.basket_notation import basket_in_english
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read import load, open_file
from clearing.inputs.tables.session import ReadSession, read_session
from clearing.reconciliation import pack_wording
from clearing.reconciliation.delivery_breaks import DELIVERY_TABLES
from clearing.reconciliation.reference import History, Reference, RunStatus
from clearing.reconciliation.released_wording import STATUS_NOTICES
from clearing.reconciliation.replaced_notices import ReplacedFigures, terms_from_bookings
from clearing.runs.cash_ledger import VIEWS
from clearing.runs.folder import MANIFEST
from clearing.support import limits, units
from clearing.support.errors import input_error
from clearing.support.exact import MODES, Rounding
from clearing.support.paths import as_text
from clearing.support.spelling import DecimalMark

Tables = dict[str, pl.DataFrame]
"""A pack's tables, under the names that the same tables have in a run."""

_WORKBOOK = "reports.xlsx"
_FILE_IN_EVERY_CSV_PACK = "rp_ms59.csv"
_TEXT = pl.String()
_STATUS_CODE = "code"
"""The column of the table `about` that gives each notice's code. Packs of release 0.1.0 do not have this column."""
_EVENT_COLUMNS = ("event_id", "price_ratio", "lot_ratio", "subtracted", "differentials", "roundings", "replaces")
_SCHEMAS: dict[str, Schema] = {
    "about": {
        "business_date": pl.Date(),
        "net": pl.Boolean(),
        **dict.fromkeys(("member", "notice", "supersedes", _STATUS_CODE), _TEXT),
    },
    "events": {**dict.fromkeys(_EVENT_COLUMNS, _TEXT), "k": units.K},
    "series_map": {**REPORTS["series_map"], "deliverable_ex": _TEXT},
    **{name: REPORTS[name] for name in ("rp_mc10", "close_outs", "rp_ms11", "deliverable_changes")},
    # These only show which members have deliveries or deposits that an event affected.
    **{name: {"member": _TEXT} for name in ("delivery_obligations", "deposit_cover")},
    "corrections": {"amount": units.CASH_TOTAL},
    "cash_ledger": VIEWS["cash_ledger"],
    # Only the terms of a booking are read, and not its signed quantities or its place in the order of posting.
    "bookings": {name: dtype for name, dtype in VIEWS["bookings"].items() if dtype != pl.Int64},
}
_OPTIONAL_TABLES = ("corrections", "cash_ledger", "bookings")
_OPTIONAL_COLUMNS = (_STATUS_CODE, "settlement", "expiry_ex")
"""These tables and columns are absent from the packs of earlier releases."""
_BOOK_SHEET_SCHEMA: Schema = {**POSITIONS.schema, **TERMS_SCHEMA}
_DECIMAL_TYPES = {
    limits.LOT_DECIMALS: table_contract.LOT,
    limits.K_DECIMALS: table_contract.K,
    limits.PRICE_DECIMALS: table_contract.PRICE,
}
_OTHER_TYPES = {"Int64": table_contract.QUANTITY, "Date": table_contract.DATE, "Boolean": table_contract.FLAG}
_EXPORT_AGAIN = "Export the pack again, and do not edit it."


def is_pack(path: Path) -> bool:
    """Return whether a path should be read as an exported pack rather than as a run's folder."""
    if path.is_file():
        return True
    return not (path / MANIFEST).exists() and any(
        (path / name).is_file() for name in (_FILE_IN_EVERY_CSV_PACK, _WORKBOOK)
    )


def read_pack(path: Path, inputs: ReadSession) -> Reference:
    """Read a pack as the expected side of a reconciliation. Raise `InputError` if the pack is incomplete or edited.

    The pack's files are recorded in `inputs`, so that no output overwrites them. The user's reading options describe
    the member's own file, so those options are not applied to the pack.
    """
    is_csv = (path / _FILE_IN_EVERY_CSV_PACK).is_file()
    with read_session(ReadOptions(decimal=_decimal_mark(path)) if is_csv else None) as session:
        tables, listed_series = _read_csv_pack(path, session) if is_csv else _read_workbook(path, session)
        inputs.files.update(session.files)
    _check_consistency(path, tables)
    with _refusing_edited_values(path):
        adjustments = {row["event_id"]: _event_adjustment(row) for row in tables["events"].iter_rows(named=True)}
        business_date, member, net = tables["about"].select("business_date", "member", "net").row(0)
    return Reference(
        lambda name: tables[name].lazy(),
        listed_series,
        adjustments,
        business_date,
        net=net,
        member=member,
        status=_run_status(tables),
        read_history=lambda: _history(tables),
        missing_tables={f"{side}.{name}" for side in ("before", "after") for name in DELIVERY_TABLES} - set(tables),
    )


def _history(tables: Tables) -> History | None:
    """Read the cash ledger of a corrected evening from its exported reports, with the figures before the correction.

    Returns None if the evening was never corrected, or if the reports have no cash ledger.
    """
    if "cash_ledger" not in tables or not tables["about"]["supersedes"][0]:
        return None
    ledger = tables["cash_ledger"].with_columns(pl.col("amount").cast(units.CASH_TOTAL))
    bookings = tables.get("bookings", pl.DataFrame(schema=_SCHEMAS["bookings"]))
    reversed_terms = terms_from_bookings(bookings.filter(pl.col("reverses").is_not_null()))
    earlier_entries = ledger.filter(pl.col("revision") < pl.col("revision").max())
    return History(ledger, ReplacedFigures(reversed_terms, earlier_entries))


def _run_status(tables: Tables) -> RunStatus:
    """Return whether the pack's run was a preview or was replaced, and what that run replaces."""
    about, events = tables["about"], tables["events"]
    corrects_cash = "corrections" in tables and not tables["corrections"].is_empty()
    codes = set(about[_STATUS_CODE].drop_nulls())
    if not codes:
        notices = about["notice"]
        codes = {code for code, sentences in STATUS_NOTICES.items() if notices.str.contains_any(list(sentences)).any()}
    return RunStatus(
        is_preview="indicative" in codes,
        was_replaced="was_replaced" in codes,
        replaces_event_ids=events["replaces"].drop_nulls().to_list(),
        replaces_fingerprints=(about["supersedes"][0] or "").split(),
        lacks_ledger=corrects_cash and "cash_ledger" not in tables,
    )


@contextmanager
def _refusing_edited_values(path: Path) -> Iterator[None]:
    """Turn a failure to parse a value into an `InputError`. Every value in an unedited pack can be parsed."""
    try:
        yield
    except (ValueError, ArithmeticError, LookupError, TypeError, pl.exceptions.OutOfBoundsError) as error:
        raise input_error(path, f"has been changed: it holds a value that no export writes. {_EXPORT_AGAIN}") from error


def _event_adjustment(event: Mapping[str, Any]) -> SeriesAdjustment:
    """Parse a row of the pack's table of events. Roundings are written as `option.lot 1 half_up; option.strike …`."""
    roundings = {}
    for rounding in event["roundings"].split("; "):
        figure, tick, mode = rounding.split()
        roundings[figure] = Rounding(Decimal(tick), MODES[MODES.index(mode)])
    if event["differentials"] not in get_args(Differentials):
        raise ValueError(f"{event['differentials']} is not a formula for differentials")
    return SeriesAdjustment(
        k=event["k"],
        price_ratio=Fraction(event["price_ratio"]),
        lot_ratio=Fraction(event["lot_ratio"]),
        subtracted=Fraction(event["subtracted"]),
        roundings=roundings,
        differentials=event["differentials"],
    )


def _table_definition(name: str, schema: Schema) -> Table:
    """Define a pack's table for the file readers. A column is found by its name, or by its heading in any language."""
    columns = (
        Column(
            column,
            _column_type(dtype),
            "nothing" if column in _OPTIONAL_COLUMNS else "column",
            ",".join(pack_wording.headings(column)),
        )
        for column, dtype in schema.items()
    )
    return Table(name, tuple(columns))


def _column_type(dtype: pl.DataType) -> table_contract.Type:
    if isinstance(dtype, pl.Decimal):
        return _DECIMAL_TYPES.get(dtype.scale, table_contract.AMOUNT)
    return _OTHER_TYPES.get(str(dtype), table_contract.TEXT)


def _decimal_mark(folder: Path) -> DecimalMark:
    """Return the decimal mark of a CSV pack. An Italian pack has semicolons between cells, and decimal commas."""
    with (folder / _FILE_IN_EVERY_CSV_PACK).open("rb") as file:
        return "comma" if b";" in file.readline() else "point"


def _read_csv_pack(folder: Path, session: ReadSession) -> tuple[Tables, pl.DataFrame]:
    """Return the tables of a folder of CSV files, and the terms of each series of the adjusted book."""

    def read(file: str, table: Table) -> pl.DataFrame:
        if not (folder / file).is_file():
            raise input_error(folder, f"is a pack without {file}. {_EXPORT_AGAIN}")
        return load(open_file(folder / file, [table], session), session).rows.select(*table.schema)

    tables = {
        name: read(f"{name}.csv", _table_definition(name, schema))
        for name, schema in _SCHEMAS.items()
        if name not in _OPTIONAL_TABLES or (folder / f"{name}.csv").is_file()
    }
    for table in (SERIES, CLASSES, DELIVERABLES, POSITIONS, DELIVERIES, DEPOSITS):
        tables[f"after.{table.name}"] = read(f"book/{table.name}.csv", table)
    session.diagnostics.stop_on_faults()
    terms = series_terms(tables["after.series"], tables["after.classes"], tables["after.deliverables"])
    return tables, with_default_settlement(terms)


def _read_workbook(path: Path, session: ReadSession) -> tuple[Tables, pl.DataFrame]:
    """Return the tables of a pack's workbook, and the terms of each series that the workbook mentions."""
    from clearing.inputs.tables.workbooks.workbook import open_workbook  # Imported late, as only workbooks need it.

    file = path if path.is_file() else path / _WORKBOOK
    if file.suffix.lower() != ".xlsx":
        raise input_error(path, "is not a run folder, the folder of a CSV pack, or a pack's workbook.")
    session.add_file(file)
    tables = {}
    with open_workbook(file, as_text(file.name)) as workbook:
        for name, schema in (_SCHEMAS | {"book": _BOOK_SHEET_SCHEMA}).items():
            sheet_names = pack_wording.sheet_names(name)
            # A long table continues on further sheets, such as "RP-MC10 (2)".
            sheets = [sheet for sheet in workbook.sheets if sheet.partition(" (")[0] in sheet_names]
            if not sheets and name in _OPTIONAL_TABLES:
                continue
            if not sheets:
                advice = "A member's workbook has it: export with --member." if name == "book" else _EXPORT_AGAIN
                raise input_error(file, f"is not a whole pack: it has no sheet {sheet_names[0]}. {advice}")
            table = _table_definition(name, schema)
            parts = (load(workbook.open_sheet(sheet, [table], session), session).rows for sheet in sheets)
            tables[name] = _untranslate(pl.concat(part.select(*schema) for part in parts))
    session.diagnostics.stop_on_faults()
    tables["after.positions"] = tables.pop("book")
    with _refusing_edited_values(file):
        listed_series = _series_in_workbook(tables["after.positions"], tables["series_map"])
    tables["after.series"] = listed_series.with_columns(open_interest=pl.lit(None, pl.Int64))
    return tables, listed_series


def _untranslate(rows: pl.DataFrame) -> pl.DataFrame:
    """Replace the translated words in a sheet by the values they stand for: `opzione` becomes `option`."""
    values = pack_wording.values_by_word()
    return rows.with_columns(pl.col(name).replace(values) for name in pack_wording.WORD_COLUMNS if name in rows.columns)


def _series_in_workbook(positions: pl.DataFrame, series_map: pl.DataFrame) -> pl.DataFrame:
    """Return the terms of the series that are held or that an event affected. A workbook lists no other series."""
    last_changes = series_map.filter(pl.col("isin_before").is_last_distinct()).drop_nulls("isin_ex")
    last_changes = last_changes.with_columns(expiry_ex=pl.coalesce("^expiry_ex$", "expiry"))
    affected = last_changes.select(
        pl.col(f"{term}_ex" if f"{term}_ex" in last_changes.columns else term).alias(term)
        for term in TERMS_SCHEMA
        if term not in ("currency", "settlement")
    )
    series = pl.concat([positions.select(*TERMS_SCHEMA), affected], how="diagonal")
    series = series.unique("isin", keep="first", maintain_order=True)

    baskets = series.select("deliverable", "underlying").unique()
    texts = [canonical_basket(parse_basket(basket_in_english(text)) or (), share) for text, share in baskets.rows()]
    baskets = baskets.with_columns(canonical=pl.Series(texts, dtype=pl.String))
    return (
        series.join(baskets, on=["deliverable", "underlying"]).with_columns(deliverable="canonical").drop("canonical")
    )


def _adds_up_to(totals: pl.DataFrame, *details: pl.DataFrame) -> bool:
    """Return whether the amounts in `details` add up to those in `totals`, for each account and currency."""
    key, amount = ["member", "account", "currency"], pl.col("amount").cast(units.CASH_TOTAL)
    details_less_totals = [*(rows.select(*key, amount) for rows in details), totals.select(*key, -amount)]
    differences = pl.concat(details_less_totals, how="vertical_relaxed").group_by(key).agg(amount.sum())
    return differences.filter(amount != 0).is_empty()


def _check_consistency(path: Path, tables: Tables) -> None:
    """Raise `InputError` if the tables of an exported pack of reports contradict each other.

    A pack has no hashes, so this is the only way to notice that the pack was edited. The cash by position must add up
    to the totals in RP-MS11, and every series and event that a row refers to must be in the pack.
    """
    if not _adds_up_to(tables["rp_ms11"], tables["rp_mc10"], tables["close_outs"]):
        raise input_error(path, f"has been changed: its cash does not add up to its RP-MS11. {_EXPORT_AGAIN}")
    if "cash_ledger" in tables and not _adds_up_to(tables["rp_ms11"], tables["cash_ledger"]):
        raise input_error(path, f"has been changed: its cash ledger does not add up to its RP-MS11. {_EXPORT_AGAIN}")
    if tables["after.positions"].join(tables["after.series"], on="isin", how="anti").height:
        raise input_error(path, f"has been changed: it lacks a series. {_EXPORT_AGAIN}")
    if tables["series_map"].join(tables["events"], on="event_id", how="anti").height:
        raise input_error(path, f"has been changed: it lacks an event. {_EXPORT_AGAIN}")
