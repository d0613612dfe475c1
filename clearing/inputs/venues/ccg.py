"""Converts CC&G's public class file and risk array into a book. docs/ccg.md lists what is read and what is inferred."""

import re
from datetime import date
from os import PathLike
from pathlib import Path
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

import polars as pl
from defusedxml import DefusedXmlException, sax

from clearing.domain.book_tables import CLASSES, RISK_ARRAYS, SCENARIOS, SERIES
from clearing.domain.calendar import NotTradingDayError
from clearing.domain.expiries import friday_of
from clearing.domain.table_contract import DATE, PRICE, QUANTITY, TEXT, Column, Rule, Table, word
from clearing.inputs.rulebooks import built_in
from clearing.inputs.tables.header import Header
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read import load, open_file
from clearing.inputs.tables.read_state import Reading, reading
from clearing.inputs.tables.source import Source
from clearing.inputs.venues.imported import Imported, write_book
from clearing.support import limits
from clearing.support.columns import LINE
from clearing.support.errors import input_error
from clearing.support.paths import as_text, plain_path
from clearing.support.row_faults import report_repeats, report_rows

_IDEM_MARKET_ID = "2"
_CLASS_TAGS = {
    "description": "Description",
    "class_group": "Class-Group",
    "product_group": "Product-Group",
    "lot": "Multiplier",
    "currency": "Currency",
    "underlying_price": "CMV",
    "margin_interval": "Margin-Inteval",  # CC&G's own spelling
    "offset": "Offset",
    "spot_spread_rate": "Spot-Spread-Rate",
    "spread_rate": "Non-Spot-Spread-Rate",
    "minimum_rate": "Minimum-Margin",
}
"""Maps each column of a book's classes to the XML tag that holds its value in the class file."""
_WEEK_OF_LETTER = {"V": 1, "W": 2, "X": 3, "Y": 4, "Z": 5}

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
        Column("short_adjustment", PRICE),
        Column("open_interest", QUANTITY),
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

    The book has classes, series, open interest and risk arrays, but no positions.
    """
    with reading(options) as state:
        diagnostics = state.diagnostics
        with diagnostics.collecting():
            classes, weeks = _read_classes(Path(class_file), state)
        with diagnostics.collecting():
            array = load(open_file(Path(risk_array), [_RISK_ARRAY], state), state)
        diagnostics.stop_on_faults()
        rows = _derive_series(array.rows, array.label, classes, weeks, state)
        diagnostics.stop_on_faults()
    # The file's scenario values have no sign. A put gains as the share falls, and a call or a future as it rises.
    is_put = pl.col("put_call").eq_missing("P")
    signed = (pl.when(is_put == name.startswith("down")).then(name).otherwise(-pl.col(name)) for name in SCENARIOS)
    tables = {
        "classes": classes.select(*CLASSES.schema),
        "series": rows.select(*SERIES.schema),
        "risk_arrays": rows.with_columns(*signed, indicative=False).select(*RISK_ARRAYS.schema),
    }
    return write_book(tables, Path(out), diagnostics)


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


def _read_classes(path: Path, state: Reading) -> tuple[pl.DataFrame, dict[str, int]]:
    """Return the IDEM classes in the class file, and the week of the month in which each weekly class expires."""
    rows, weeks = [], {}
    for line, tags in _read_records(path):
        if tags.get("Market-Id") != _IDEM_MARKET_ID or tags.get("Class-Type") not in ("O", "F"):
            continue
        row = _class_row(tags)
        rows.append({**row, LINE: line})
        if tags.get("SubType") == "W":
            symbol = row["class_symbol"]
            if week := _week_of_month(symbol, tags.get("Underlying-Code", ""), row["description"]):
                weeks[symbol] = week
            else:
                state.diagnostics.fault(path.name, line, f"the weekly class {symbol} does not show its week.")
    if not rows:
        raise input_error(path.name, "holds no IDEM class (Market-Id 2). Is it CC&G's class file?")
    cells = pl.DataFrame(rows)
    names = tuple(cells.columns[:-1])
    source = Source(as_text(path.name), Header(CLASSES, 1, names, names), cells.lazy(), decimal_mark="point")
    return load(source, state).rows, weeks


def _class_row(tags: dict[str, str]) -> dict[str, str]:
    """Convert one record of the class file into a row of the book's classes.

    A future whose symbol starts with 1 is a dividend future, and one that starts with 2 is settled in cash.
    """
    symbol, underlying = tags.get("Symbol", ""), tags.get("Underlying-Code", "")
    is_future = tags["Class-Type"] == "F"
    kind = "future" if is_future else "option"
    if is_future and symbol.startswith("1"):
        kind = "dividend_future"
        # The Underlying-Code of 1ENEL1 is 1ENL, so the share (ENEL) can only be told from the symbol.
        underlying = (symbol if underlying == symbol else symbol.rstrip("0123456789"))[1:]
    is_on_index = tags.get("Product-Type") == "I"
    settles_in_cash = is_on_index or (is_future and symbol.startswith(("1", "2")))
    return {
        "class_symbol": symbol,
        "kind": kind,
        "underlying": underlying,
        **{name: tags.get(tag, "") for name, tag in _CLASS_TAGS.items()},
        "settlement": "cash" if settles_in_cash else "physical",
    }


def _week_of_month(symbol: str, underlying: str, description: str) -> int | None:
    """Return the week (1 to 5) in which a weekly class expires, or None if the class does not show it.

    Week 2 is shown by `WEEK 2` in the description, by a symbol such as `MIBO2W`, or by the letter W after the share's
    code, as in `ENIW`.
    """
    if numbered := re.search(r"WEEK ?([1-5])", description) or re.search(r"([1-5])W$", symbol):
        return int(numbered[1])
    letter = symbol if underlying == symbol else symbol.removeprefix(underlying).rstrip("0123456789")
    return _WEEK_OF_LETTER.get(letter)


def _derive_series(
    array: pl.DataFrame, label: str, classes: pl.DataFrame, weeks: dict[str, int], state: Reading
) -> pl.DataFrame:
    """Return the IDEM rows of the risk array with the columns of a book's series added, and report invalid rows."""
    in_idem = pl.col("market_id").fill_null(_IDEM_MARKET_ID) == _IDEM_MARKET_ID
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
    report_rows(state.diagnostics, label, rows.filter(pl.col("kind").is_null()), fault, cause=["symbol"])
    if rows.is_empty():
        raise input_error(label, "holds no IDEM series (Market-Id 2). Is it CC&G's risk array?")
    months = rows.group_by("symbol", "year", "month").agg(pl.col(LINE).min())
    expiries = [
        _expiry_date(year, month, weeks.get(symbol, 3), label, line) for symbol, year, month, line in months.iter_rows()
    ]
    rows = rows.join(
        months.drop(LINE).with_columns(expiry=pl.Series(expiries)),
        on=["symbol", "year", "month"],
        maintain_order="left",
    )
    rows = rows.with_columns(
        isin="isin_code",
        class_symbol="symbol",
        put_call="p_c",
        strike=pl.when(is_option).then("strike_price"),
        settlement_price="mark_price",
        series_code=pl.lit(None, pl.String),
    )
    for rule in SERIES.rules:
        report_rows(state.diagnostics, label, rows.drop_nulls("kind").filter(rule.broken), rule.message)
    report_repeats(state.diagnostics, label, rows, SERIES.key)
    return rows


def _expiry_date(year: int, month: int, week: int, label: str, line: int) -> date:
    """Return the Friday of the given week of the month, or the trading day before if that Friday is a holiday."""
    try:
        return built_in("idem").calendar.on_or_before(friday_of(date(year, month, 1), week))
    except NotTradingDayError as error:
        raise input_error(label, f"the expiry {error}.", line) from None
