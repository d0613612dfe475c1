"""Converts CC&G's public class file and risk array into a book. docs/ccg.md lists what is read and what is inferred."""

from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

import msgspec
import polars as pl
from defusedxml import DefusedXmlException, sax

from clearing.domain.book_tables import CLASSES, RISK_ARRAYS, SCENARIOS, SERIES
from clearing.domain.calendar import NotTradingDayError
from clearing.domain.delivery_tables import DELIVERABLES
from clearing.domain.table_contract import CHANGE, DATE, PRICE, QUANTITY, TEXT, Column, Rule, Table, word
from clearing.inputs.tables.header import Header
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read import load, open_file
from clearing.inputs.tables.session import ReadSession, read_session
from clearing.inputs.tables.source import Source
from clearing.inputs.venues import ccg_layout
from clearing.inputs.venues.imported import Imported, write_book
from clearing.support import limits
from clearing.support.columns import LINE
from clearing.support.errors import input_error
from clearing.support.paths import as_text, plain_path
from clearing.support.row_faults import report_repeats, report_rows

_CARRIED_IN_CLASSES = ("exercise", "scenario_base", "price_date", *ccg_layout.KEPT_TAGS)

_RISK_ARRAY = Table(
    "risk array",
    (
        Column("date", DATE, "nothing"),
        Column("market_id", TEXT, "nothing"),
        Column("class_type", TEXT),
        Column("symbol", TEXT),
        Column("year", QUANTITY),
        Column("month", QUANTITY),
        Column("strike_price", PRICE, "column"),
        Column("p_c", word(C="call", P="put"), "column"),
        Column("isin_code", TEXT, "column"),
        Column("mark_price", PRICE),
        *(Column(name, PRICE, aliases=f"{name[:-1]}side{name[-1]}") for name in SCENARIOS),
        Column("short_adjustment", CHANGE, "column"),
        Column("volatility", PRICE, "nothing"),
        Column("open_interest", QUANTITY),
        Column("cleared_volume", QUANTITY, "nothing"),
        Column("expiry_date", DATE, "nothing"),  # only `export --format ccg` writes this column
    ),
    rules=(
        Rule((pl.col("year") != 0) & pl.col("isin_code").is_null(), "the series has no Isin-Code."),
        Rule(
            (pl.col("year") != 0) & ~(pl.col("month").is_between(1, 12) & pl.col("year").is_between(1990, 2200)),
            "Year {year} and Month {month} are no expiry.",
        ),
    ),
    repeats=("market_id",),
)


def import_ccg(
    class_file: str | PathLike[str],
    risk_array: str | PathLike[str],
    out: str | PathLike[str],
    *,
    options: ReadOptions | None = None,
) -> Imported:
    """Convert CC&G's class file (XML) and risk array (CSV) into a book of the IDEM market, in the new folder `out`.

    The book has classes, series, volatilities, open interest and risk arrays, but no positions.

    Example:
      files = clearing.export("clearing-demo/margin", "ccg", "ccg").files
      print(clearing.import_ccg(*files, "imported").series)
    """
    with read_session(options) as session:
        diagnostics = session.diagnostics
        with diagnostics.collecting():
            classes, baskets, weeks = _read_classes(Path(class_file), session)
        with diagnostics.collecting():
            array = load(open_file(Path(risk_array), [_RISK_ARRAY], session), session)
        diagnostics.stop_on_faults()
        rows = _derive_series(array.rows, array.label, classes, weeks, session)
        diagnostics.stop_on_faults()
    tables = {
        "classes": _with_pricing_columns(classes, array.rows).select(*CLASSES.schema, *_CARRIED_IN_CLASSES),
        "series": rows.select(*SERIES.schema, "volatility", ccg_cleared_volume="cleared_volume"),
        "risk_arrays": rows.with_columns(*ccg_layout.signed_scenarios(), indicative=False).select(*RISK_ARRAYS.schema),
    }
    if baskets.height:
        tables["deliverables"] = baskets.select(*DELIVERABLES.schema)
    return write_book(tables, Path(out), diagnostics)


def _with_pricing_columns(classes: pl.DataFrame, array: pl.DataFrame) -> pl.DataFrame:
    """Add two columns to the classes: `price_date`, the risk array's date, and `scenario_base`.

    `scenario_base` is the price around which a class group's margin scenarios are built, where that is not the
    underlying's price (`CMV`) in the class file. This is so for the index, whose base is the price in the risk array's
    row for its future with Year 0.
    """
    described = array.filter(year=0, class_type="F").select(class_symbol="symbol", scenario_base="mark_price")
    futures = classes.filter(kind="future").select("class_symbol", "class_group")
    bases = futures.join(described, on="class_symbol", maintain_order="left").unique("class_group", keep="first")
    with_bases = classes.join(bases.drop("class_symbol"), on="class_group", how="left", maintain_order="left")
    return with_bases.with_columns(price_date=pl.lit(array["date"].max(), pl.Date))


class _RecordCollector(ContentHandler):
    """Collects each `<Data>` element of an XML file as its line number and the text of each child tag."""

    def __init__(self) -> None:
        super().__init__()
        self.records: list[tuple[int, dict[str, str]]] = []
        self._text: list[str] = []

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self._text = []
        if name == "Data":
            self.records.append((self._locator.getLineNumber(), {}))  # type: ignore[attr-defined]

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        if self.records:
            self.records[-1][1][name] = "".join(self._text).strip()
        self._text = []


def _read_records(path: Path) -> list[tuple[int, dict[str, str]]]:
    """Parse the class file, and return each record's line number and tags.

    Raises `InputError` for bad or unsafe XML.
    """
    handler = _RecordCollector()
    try:
        if path.stat().st_size > limits.XML_BYTES:
            raise input_error(path.name, f"is past the limit of {limits.XML_BYTES // limits.MIB} MiB for an XML file.")
        with plain_path(path).open("rb") as file:
            sax.parse(file, handler, forbid_dtd=True)
    except OSError as error:
        raise input_error(path, f"cannot be read: {error.strerror}.") from None
    except DefusedXmlException:
        raise input_error(
            path.name, "declares a DTD or XML entities, which a class file never does. It is not read."
        ) from None
    except (SAXParseException, LookupError, ValueError) as error:
        cause, line = (
            (error.getMessage(), error.getLineNumber()) if isinstance(error, SAXParseException) else (error, 1)
        )
        raise input_error(
            path.name, f"is not valid XML ({cause}). The class file comes first, then the risk array.", line
        ) from None
    return handler.records


def _read_classes(path: Path, session: ReadSession) -> tuple[pl.DataFrame, pl.DataFrame, dict[str, int | None]]:
    """Return the IDEM classes, their baskets, and the week of the month in which each class expires."""
    rows, carried, components, weeks = [], [], [], {}
    for line, tags in _read_records(path):
        if tags.get("Market-Id") != ccg_layout.IDEM_MARKET_ID or tags.get("Class-Type") not in ("O", "F"):
            continue
        stated = {name: tags[tag] for name, tag in ccg_layout.OWN_TAGS.items() if tag in tags}
        row = {name: tags.get(tag, "") for name, tag in ccg_layout.CLASS_TAGS.items()}
        row |= {"class_symbol": tags.get("Symbol", ""), **ccg_layout.inferred_columns(tags), **stated}
        kept = {name: tags.get(tag) or None for name, tag in ccg_layout.KEPT_TAGS.items()}
        carried.append({"exercise": row.pop("exercise") or None, **kept})
        rows.append({**row, LINE: line})
        weeks[row["class_symbol"]] = ccg_layout.week_of_month(tags)
        for part in _basket(tags, path, line):
            components.append({"class_symbol": row["class_symbol"], "kind": row["kind"], **part, LINE: line})
    if not rows:
        raise input_error(path.name, "holds no IDEM class (Market-Id 2). Is it CC&G's class file?")
    classes = _typed(rows, CLASSES, path, session).hstack(pl.DataFrame(carried, dict.fromkeys(carried[0], pl.String)))
    return classes, _typed(components, DELIVERABLES, path, session) if components else DELIVERABLES.empty(), weeks


def _basket(tags: Mapping[str, str], path: Path, line: int) -> list[dict[str, str]]:
    """Return the components of a class's basket, which only a file from `export --format ccg` states."""
    try:
        parts = msgspec.json.decode(tags.get(ccg_layout.DELIVERABLE_TAG, "[]"), type=list[tuple[str, str, str]])
    except msgspec.MsgspecError as error:
        raise input_error(path.name, f"{ccg_layout.DELIVERABLE_TAG} cannot be read ({error}).", line) from None
    return [{"asset": asset, "security": security, "quantity": quantity} for asset, security, quantity in parts]


def _typed(rows: Sequence[Mapping[str, object]], table: Table, path: Path, session: ReadSession) -> pl.DataFrame:
    """Convert and check rows of text from the class file as a table of a book. `LINE` is each row's last key."""
    cells = pl.DataFrame(rows)
    names = tuple(cells.columns[:-1])
    return load(
        Source(as_text(path.name), Header(table, 1, names, names), cells.lazy(), decimal_mark="point"), session
    ).rows


def _derive_series(
    array: pl.DataFrame, label: str, classes: pl.DataFrame, weeks: Mapping[str, int | None], session: ReadSession
) -> pl.DataFrame:
    """Return the IDEM rows of the risk array with the columns of a book's series added, and report invalid rows."""
    in_idem = pl.col("market_id").fill_null(ccg_layout.IDEM_MARKET_ID) == ccg_layout.IDEM_MARKET_ID
    is_option = pl.col("class_type") == "O"
    rows = array.filter(in_idem & (pl.col("year") != 0) & pl.col("class_type").is_in(["O", "F"]))
    kinds = classes.select(
        "kind",
        symbol="class_symbol",
        class_type=pl.when(pl.col("kind") == "option").then(pl.lit("O")).otherwise(pl.lit("F")),
    )
    rows = rows.select(*_RISK_ARRAY.schema, LINE).join(
        kinds, on=["symbol", "class_type"], how="left", maintain_order="left"
    )
    fault = "class {symbol} ({class_type}) is not an IDEM class of the class file. Are the two files of one day?"
    report_rows(session.diagnostics, label, rows.filter(pl.col("kind").is_null()), fault, cause=["symbol"])
    if rows.is_empty():
        raise input_error(label, "holds no IDEM series (Market-Id 2). Is it CC&G's risk array?")
    months = rows.filter(pl.col("expiry_date").is_null()).group_by("symbol", "year", "month").agg(pl.col(LINE).min())
    expiries = [
        _expiry_date(symbol, year, month, weeks.get(symbol, 3), label, line)
        for symbol, year, month, line in months.iter_rows()
    ]
    rows = rows.join(
        months.drop(LINE).with_columns(expiry=pl.Series(expiries, dtype=pl.Date)),
        on=["symbol", "year", "month"],
        how="left",
        maintain_order="left",
    )
    rows = rows.with_columns(
        isin="isin_code",
        expiry=pl.coalesce("expiry_date", "expiry"),
        volatility=pl.when(pl.col("volatility") > 0).then("volatility"),
        class_symbol="symbol",
        put_call="p_c",
        strike=pl.when(is_option).then("strike_price"),
        settlement_price="mark_price",
        series_code=pl.lit(None, pl.String),
    )
    for rule in SERIES.rules:
        report_rows(session.diagnostics, label, rows.drop_nulls("kind").filter(rule.broken), rule.message)
    report_repeats(session.diagnostics, label, rows, SERIES.key)
    return rows


def _expiry_date(symbol: str, year: int, month: int, week: int | None, label: str, line: int) -> date:
    if week is None:
        raise input_error(label, f"the weekly class {symbol} does not show its week in the class file.", line)
    try:
        return ccg_layout.expiry_date(year, month, week)
    except NotTradingDayError as error:
        raise input_error(label, f"the expiry {error}.", line) from None
