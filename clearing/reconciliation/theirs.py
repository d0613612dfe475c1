"""Their side of a reconciliation, brought to one shape whatever it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from clearing.domain.book_columns import HOLDER
from clearing.domain.book_tables import CLASSES, FLAT, POSITIONS, SERIES
from clearing.domain.deliverable import parsed_basket
from clearing.domain.delivery_tables import DELIVERABLES
from clearing.domain.member_tables import DIFFERENTIALS
from clearing.inputs.books.locate import open_sources
from clearing.inputs.books.read import read_book
from clearing.inputs.tables.convert import convert
from clearing.inputs.tables.read import blaming, checked_rows, load
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source
from clearing.reconciliation.ours import Ours
from clearing.reconciliation.terms import TERMS, comparable, terms_of
from clearing.reconciliation.their_cash import as_meant
from clearing.runs.folder import RunFolder, is_run, open_run
from clearing.support.columns import LINE, column
from clearing.support.errors import InputError, input_error
from clearing.support.parquet import scan, write
from clearing.support.row_faults import report_rows

_OPTIONAL = ("underlying", "settlement_price")
_THEIR_FLAT = replace(FLAT, columns=tuple(c.needing("nothing") if c.name in _OPTIONAL else c for c in FLAT.columns))
_LISTING = replace(
    _THEIR_FLAT,
    columns=tuple(
        c.needing("nothing") if c.name in (*HOLDER, "long", "short", "lot") else c for c in _THEIR_FLAT.columns
    ),
    stand_ins=(),
)
"""One file of series, each with its class's terms."""
_UNKNOWN = pl.lit(None, pl.String)


@dataclass(frozen=True)
class Theirs:
    """Their rows each have a `key` into `series`, where any term may be unknown. Against a run, `isin_cum` is known.

    `holder` is how finely they say whose a row is, and `details` what else their amounts state.
    """

    what: str
    label: str
    series: pl.DataFrame
    positions: pl.LazyFrame | None = None
    amounts: pl.LazyFrame | None = None
    holder: tuple[str, ...] = HOLDER
    details: tuple[str, ...] = ()
    net: bool = False
    run: RunFolder | None = None

    def gives(self, *terms: str) -> bool:
        return any(self.series[term].is_not_null().any() for term in terms)


def read_theirs(path: Path, reading: Reading) -> Theirs:
    if is_run(path):
        return _from_run(open_run(path, whole=False), reading)
    sources = open_sources(path, reading, alone=(_THEIR_FLAT, DIFFERENTIALS, POSITIONS))
    if source := _alone(sources, reading):
        return _from_file(source, reading)
    book = read_book(sources, reading)
    if book is None or reading.diagnostics.faults:
        raise InputError(reading.diagnostics.faults)
    series = _stated(terms_of(book["series"], book["classes"], book["deliverables"]), sources)
    positions = book.positions.select(*HOLDER, "long", "short", key="isin")
    holder, net = _holder(sources["positions"]), book.net and not _has_both_sides(positions)
    return Theirs("book", path.name, series, positions, holder=holder, net=net)


def read_listing(path: Path, reading: Reading) -> Theirs:
    """The series of a book that need have no positions, or of one file that gives each series its terms."""
    if is_run(path):
        return _from_run(open_run(path, whole=False), reading)
    sources = open_sources(path, reading, alone=(_LISTING,), required=(CLASSES.name, SERIES.name))
    if source := _alone(sources, reading):
        return replace(_from_file(source, reading), what="series", positions=None)
    tables = {DELIVERABLES.name: DELIVERABLES.empty()}
    for table in (CLASSES, SERIES, DELIVERABLES):
        if source := sources.get(table.name):
            with reading.diagnostics.collecting():
                tables[table.name] = load(source, reading).rows
    reading.diagnostics.stop_on_faults()
    series = terms_of(tables[SERIES.name], tables[CLASSES.name], tables[DELIVERABLES.name])
    orphans = tables[SERIES.name].join(series, on="isin", how="anti")
    report_rows(reading.diagnostics, str(path), orphans, "class {class_symbol} ({kind}) is not among the classes.")
    reading.diagnostics.stop_on_faults()
    return Theirs("series", path.name, _stated(series, sources))


def _alone(sources: Mapping[str, Source | None], reading: Reading) -> Source | None:
    return next(iter(sources.values())) if len(sources) == 1 and not reading.diagnostics.faults else None


def _stated(series: pl.DataFrame, sources: Mapping[str, Source | None]) -> pl.DataFrame:
    """A book's terms without the defaults that its reader filled in: what it does not say is not compared."""
    classes = sources[CLASSES.name]
    silent = {
        "currency": not (classes and classes.header.has("currency")),
        "deliverable": "deliverables" not in sources,
    }
    return series.with_columns(key="isin", isin_cum=_UNKNOWN, **{name: _UNKNOWN for name in silent if silent[name]})


def _holder(source: Source | None) -> tuple[str, ...]:
    """Without a column of sub-accounts their rows are totals by account, and without accounts totals by member."""
    return tuple(name for name in HOLDER if source is None or source.header.has(name))


def _has_both_sides(positions: pl.LazyFrame) -> bool:
    """A quantity beside a side is gross after all, if some position has a row for each side."""
    sides = positions.group_by(*HOLDER, "key").agg(pl.col("long", "short").sum())
    return bool(sides.select(((pl.col("long") > 0) & (pl.col("short") > 0)).any()).collect(engine="streaming").item())


def _from_run(run: RunFolder, reading: Reading) -> Theirs:
    for change in run.altered_files():
        reading.diagnostics.warn_text("run_altered", str(run.path), None, f"{change}.")
    with blaming(str(run.path)):
        side = Ours.of_run(run)
        listed = side.series.join(run.read("after.series"), on="isin", how="semi")
    positions, details = side.positions().rename({"isin": "key"}), ("currency", "settlement_date")
    series = listed.select(*TERMS, "isin_cum", key="isin")
    return Theirs("run", run.path.name, series, positions, side.cash(), details=details, net=side.net, run=run)


def _from_file(source: Source, reading: Reading) -> Theirs:
    """Rows that disagree about one series are no fault here: each version is compared on its own."""
    table, file, label = source.header.table, reading.scratch_file(".parquet"), source.label
    terms = {**TERMS, "isin_cum": pl.String()}
    with blaming(label):
        converted = convert(source, reading, small=False)
        rows = checked_rows(source, converted.rows, reading)
        reading.diagnostics.stop_on_faults()
        if table is DIFFERENTIALS:
            rows = as_meant(rows, source, reading.diagnostics).with_columns(isin=pl.coalesce("isin", "isin_ex"))
        rows = rows.select(*table.schema, LINE, deliverable=_deliverable(source, rows))
        if table is not DIFFERENTIALS and not source.header.has("currency"):
            rows = rows.with_columns(currency=_UNKNOWN)
        absent = {name: pl.lit(None, dtype) for name, dtype in terms.items() if name not in rows.collect_schema()}
        key = pl.concat_str((pl.col(name).cast(pl.String).fill_null("") for name in terms), separator="\n")
        write(rows.with_columns(**absent).with_columns(key=key), file)
    rows = scan(file)
    _warn_of_blanks(rows, source, reading)
    series = rows.select("key", *terms).unique("key").collect(engine="streaming")
    if table is DIFFERENTIALS:
        stated = rows.select(pl.col("currency", "settlement_date", "item").is_not_null().any()).collect()
        details = tuple(name for name in stated.columns if stated[name].item())
        theirs = Theirs("list of differentials", label, series, amounts=rows, holder=_holder(source), details=details)
        return replace(theirs, series=series.with_columns(currency=_UNKNOWN))  # that of cash is no term of a series
    if table is POSITIONS:
        message = "gives no terms, so only ISINs and quantities are compared."
        reading.diagnostics.warn_text("terms_not_compared", label, None, message)
    positions = rows.select(*HOLDER, "long", "short", "key")
    net = source.net and (converted.signed or not _has_both_sides(positions))
    return Theirs("book", label, series, positions, holder=_holder(source), net=net)


def _warn_of_blanks(rows: pl.LazyFrame, source: Source, reading: Reading) -> None:
    """A column that some rows fill counts as compared, so the rows that leave it blank are named."""
    is_cash = source.header.table is DIFFERENTIALS
    counts = pl.col("amount") != 0 if is_cash else pl.col("long") + pl.col("short") > 0
    for name in ("currency", "settlement_date") if is_cash else ("underlying",):
        is_blank = pl.col(name).is_null()
        if name in rows.collect_schema() and not rows.select(is_blank.all()).collect(engine="streaming").item():
            message = f"{name} is blank, so it is not compared."
            report_rows(
                reading.diagnostics, source.label, rows.filter(is_blank, counts), message, warn="terms_not_compared"
            )


def _deliverable(source: Source, rows: pl.LazyFrame) -> pl.Expr:
    """A flat file's column of baskets, spelt as ours are. An empty cell is the share alone."""
    name = source.header.extras.get("deliverable")
    if name is None:
        return _UNKNOWN
    text = column(name).cast(pl.String).fill_null("")
    share = pl.coalesce("underlying", pl.lit(""))
    found = rows.group_by(text.alias("text"), share.alias("share")).agg(pl.col(LINE).min()).collect(engine="streaming")
    spelt = {}
    for cell, underlying, line in found.sort(LINE).iter_rows():
        basket = parsed_basket(cell) if cell.strip() else ()
        if basket is None:
            raise input_error(
                source.label, f'{name} is "{cell}". Write a basket as 1 ALFA + 0.1 NEWCO + 0.9 EUR cash.', line
            )
        spelt[f"{cell}\n{underlying}"] = comparable(basket, underlying)
    return pl.concat_str(text, share, separator="\n").replace_strict(spelt, return_dtype=pl.String)
