"""A CSV or xlsx pack as our side of a reconciliation. It is read by the same readers as any other file."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import polars as pl

from clearing.domain import table_contract as types
from clearing.domain.book_tables import CLASSES, POSITIONS, SERIES
from clearing.domain.deliverable import parsed_basket
from clearing.domain.delivery_tables import DELIVERABLES
from clearing.domain.reports import REPORTS, Schema
from clearing.domain.table_contract import Column, Table
from clearing.exports.definitions import BOOK, DEFINITIONS
from clearing.exports.labels import VALUES, WORD_COLUMNS
from clearing.exports.words import Language, basket_in_english
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read import load, open_file
from clearing.inputs.tables.read_state import Reading, reading
from clearing.reconciliation.ours import Ours, Standing
from clearing.reconciliation.steps import Step
from clearing.reconciliation.terms import TERMS, comparable, terms_of
from clearing.runs.folder import MANIFEST
from clearing.support import limits, units
from clearing.support.errors import input_error
from clearing.support.exact import MODES, Rounding
from clearing.support.paths import as_text
from clearing.support.spelling import DecimalMark

_LANGUAGES = (Language("en"), Language("it"))
_WORKBOOK, _ABOUT = "reports.xlsx", "about"
_TEXT = pl.String()
_STEP = ("event_id", "price_ratio", "lot_ratio", "subtracted", "differentials", "roundings")
_SCHEMAS: dict[str, Schema] = {
    _ABOUT: {"business_date": pl.Date(), "member": _TEXT, "net": pl.Boolean(), "notice": _TEXT, "supersedes": _TEXT},
    "events": {**dict.fromkeys((*_STEP, "replaces"), _TEXT), "k": units.K},
    "series_map": {**REPORTS["series_map"], "deliverable_ex": _TEXT},
    **{name: REPORTS[name] for name in ("rp_mc10", "close_outs", "rp_ms11", "deliverable_changes")},
    **{name: {"member": _TEXT} for name in ("delivery_obligations", "deposit_cover")},  # only whether there are any
}
_BOOK: Schema = {**POSITIONS.schema, **TERMS}
_AGAIN = "Export the pack again, and leave it as it is."


def is_pack(path: Path) -> bool:
    return path.is_file() or (
        not (path / MANIFEST).exists() and any((path / name).is_file() for name in ("rp_ms59.csv", _WORKBOOK))
    )


def read_pack(path: Path, inputs: Reading) -> Ours:
    """Its files join those of `inputs`, whose options are for their side and not for the pack."""
    is_csv = (path / "rp_ms59.csv").is_file()
    with reading(ReadOptions(decimal=_decimal_mark(path)) if is_csv else None) as state:
        tables, listed = _from_csv(path, state) if is_csv else _from_workbook(path, state)
        inputs.files |= state.files
    _require_whole(path, tables)
    about = tables[_ABOUT]
    with _as_written(path):
        steps = {row["event_id"]: _step(row) for row in tables["events"].iter_rows(named=True)}
        day, member, net = about.select("business_date", "member", "net").row(0)
    standing = _standing(about, tables["events"])
    return Ours(lambda name: tables[name].lazy(), listed, steps, day, net=net, member=member, standing=standing)


def _standing(about: pl.DataFrame, events: pl.DataFrame) -> Standing:
    def says(phrase: str) -> bool:
        return about["notice"].str.contains_any([language.say(phrase) for language in _LANGUAGES]).any()

    cancels, supersedes = events["replaces"].drop_nulls().to_list(), (about["supersedes"][0] or "").split()
    return Standing(says("indicative"), says("was_replaced"), cancels, supersedes)


@contextmanager
def _as_written(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, ArithmeticError, LookupError, TypeError, pl.exceptions.OutOfBoundsError) as error:
        raise input_error(path, f"is not as it was exported. {_AGAIN}") from error


def _step(row: Mapping[str, Any]) -> Step:
    rules = (rule.split() for rule in row["roundings"].split("; "))
    roundings = {figure: Rounding(Decimal(tick), MODES[MODES.index(mode)]) for figure, tick, mode in rules}
    price_ratio, lot_ratio, subtracted = (Fraction(row[name]) for name in ("price_ratio", "lot_ratio", "subtracted"))
    return Step(row["k"], price_ratio, lot_ratio, subtracted, roundings, row["differentials"])


def _contract(name: str, schema: Schema) -> Table:
    """A table under its columns' names, or their headings in either language."""

    def type_of(dtype: pl.DataType) -> types.Type:
        if isinstance(dtype, pl.Decimal):
            return {limits.LOT_DECIMALS: types.LOT, limits.K_DECIMALS: types.K, limits.PRICE_DECIMALS: types.PRICE}.get(
                dtype.scale, types.AMOUNT
            )
        return {"Int64": types.QUANTITY, "Date": types.DATE, "Boolean": types.FLAG}.get(str(dtype), types.TEXT)

    columns = (
        Column(column, type_of(dtype), "column", ",".join(each.label(column) for each in _LANGUAGES))
        for column, dtype in schema.items()
    )
    return Table(name, tuple(columns))


def _decimal_mark(folder: Path) -> DecimalMark:
    with (folder / "rp_ms59.csv").open("rb") as file:
        return "comma" if b";" in file.readline() else "point"


def _from_csv(folder: Path, state: Reading) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    def read(file: str, table: Table) -> pl.DataFrame:
        if not (folder / file).is_file():
            raise input_error(folder, f"is a pack without {file}. {_AGAIN}")
        return load(open_file(folder / file, [table], state), state).rows.select(*table.schema)

    tables = {name: read(f"{name}.csv", _contract(name, schema)) for name, schema in _SCHEMAS.items()}
    book = {table.name: read(f"book/{table.name}.csv", table) for table in (SERIES, CLASSES, DELIVERABLES, POSITIONS)}
    state.diagnostics.stop_on_faults()
    listed = terms_of(book["series"], book["classes"], book["deliverables"])
    return tables | {f"after.{name}": rows for name, rows in book.items()}, listed


def _from_workbook(path: Path, state: Reading) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    from clearing.inputs.tables.workbooks.workbook import open_workbook  # a run needs none of it

    file, tables = path if path.is_file() else path / _WORKBOOK, {}
    if file.suffix.lower() != ".xlsx":
        raise input_error(path, "is not a run folder, the folder of a CSV pack, or a pack's workbook.")
    state.opened(file)
    with open_workbook(file, as_text(file.name)) as workbook:
        for name, schema in (_SCHEMAS | {BOOK.name: _BOOK}).items():
            titles = _titles(name)
            sheets = [sheet for sheet in workbook.sheets if sheet.partition(" (")[0] in titles]
            if not sheets:
                advice = "A member's workbook has it: export with --member." if name == BOOK.name else _AGAIN
                raise input_error(file, f"is not a whole pack: it has no sheet {titles[0]}. {advice}")
            table = _contract(name, schema)
            parts = (load(workbook.open_sheet(sheet, [table], state), state).rows for sheet in sheets)
            tables[name] = _in_our_words(pl.concat(part.select(*schema) for part in parts))
    state.diagnostics.stop_on_faults()
    book = tables.pop(BOOK.name)
    with _as_written(file):
        listed = _listed(book, tables["series_map"])
    series = listed.with_columns(open_interest=pl.lit(None, pl.Int64))
    return tables | {"after.positions": book, "after.series": series}, listed


def _titles(name: str) -> list[str]:
    report = next((report for report in (*DEFINITIONS, BOOK) if report.name == name), None)
    return [report.sheet(language) if report else language.say(name) for language in _LANGUAGES]


def _in_our_words(rows: pl.DataFrame) -> pl.DataFrame:
    words = {spelt: word for word, spellings in VALUES.items() for spelt in spellings}
    return rows.with_columns(pl.col(name).replace(words) for name in WORD_COLUMNS if name in rows.columns)


def _listed(book: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """A workbook knows the series that are held, and those that an event reached."""
    last = changes.filter(pl.col("isin_before").is_last_distinct()).drop_nulls("isin_ex")
    reached = last.select(
        (pl.col(f"{n}_ex") if f"{n}_ex" in last.columns else pl.col(n)).alias(n) for n in TERMS if n != "currency"
    )
    rows = pl.concat([book.select(*TERMS), reached], how="diagonal").unique("isin", keep="first", maintain_order=True)
    kinds = rows.select("deliverable", "underlying").unique()
    spelt = [comparable(parsed_basket(basket_in_english(text)) or (), share) for text, share in kinds.iter_rows()]
    kinds = kinds.with_columns(spelt=pl.Series(spelt, dtype=pl.String))
    return rows.join(kinds, on=["deliverable", "underlying"]).with_columns(deliverable="spelt").drop("spelt")


def _require_whole(path: Path, tables: Mapping[str, pl.DataFrame]) -> None:
    """A pack has no hashes, but its cash must add up to its RP-MS11, and its positions be of its series."""
    key, amount = ["member", "account", "currency"], pl.col("amount").cast(units.CASH_TOTAL)
    sides = (
        tables[name].select(*key, amount * sign) for name, sign in (("rp_mc10", 1), ("close_outs", 1), ("rp_ms11", -1))
    )
    if not pl.concat(sides, how="vertical_relaxed").group_by(key).agg(amount.sum()).filter(amount != 0).is_empty():
        raise input_error(path, f"has been changed: its cash does not add up to its RP-MS11. {_AGAIN}")
    strays = tables["after.positions"].join(tables["after.series"], on="isin", how="anti")
    unknown = tables["series_map"].join(tables["events"], on="event_id", how="anti")
    if strays.height or unknown.height:
        raise input_error(path, f"has been changed: it lacks {'a series' if strays.height else 'an event'}. {_AGAIN}")
