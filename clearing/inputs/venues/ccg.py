"""CC&G's public class file and risk array as a book. docs/ccg.md lists what is read and what is inferred."""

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
from clearing.domain.calendar import NotTrading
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

_IDEM = "2"
_CLASS_TAGS = {
    "description": "Description",
    "class_group": "Class-Group",
    "product_group": "Product-Group",
    "lot": "Multiplier",
    "currency": "Currency",
    "underlying_price": "CMV",
    "margin_interval": "Margin-Inteval",
    "offset": "Offset",
    "spot_spread_rate": "Spot-Spread-Rate",
    "spread_rate": "Non-Spot-Spread-Rate",
    "minimum_rate": "Minimum-Margin",
}
_WEEK_LETTERS = "VWXYZ"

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
    """Write the IDEM market as a book with open interest and signed risk arrays, but no positions."""
    with reading(options) as state:
        diagnostics = state.diagnostics
        with diagnostics.collecting():
            classes, weeks = _classes(Path(class_file), state)
        with diagnostics.collecting():
            array = load(open_file(Path(risk_array), [_RISK_ARRAY], state), state)
        diagnostics.stop_on_faults()
        rows = _series(array.rows, array.label, classes, weeks, state)
        diagnostics.stop_on_faults()
    # The file gives sizes. A put gains as the underlying falls; a call or a future gains as it rises.
    is_put = pl.col("put_call").eq_missing("P")
    signed = (pl.when(is_put == name.startswith("down")).then(name).otherwise(-pl.col(name)) for name in SCENARIOS)
    tables = {
        "classes": classes.select(*CLASSES.schema),
        "series": rows.select(*SERIES.schema),
        "risk_arrays": rows.with_columns(*signed, indicative=False).select(*RISK_ARRAYS.schema),
    }
    return write_book(tables, Path(out), diagnostics)


class _Records(ContentHandler):
    """Each `<Data>` element as its line and the text of its children."""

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


def _records(path: Path) -> list[tuple[int, dict[str, str]]]:
    handler = _Records()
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


def _classes(path: Path, state: Reading) -> tuple[pl.DataFrame, dict[str, int]]:
    """The IDEM classes, and the week of the month in which each weekly one expires."""
    rows, weeks = [], {}
    for line, tags in _records(path):
        if tags.get("Market-Id") != _IDEM or tags.get("Class-Type") not in ("O", "F"):
            continue
        symbol, code, is_option = tags.get("Symbol", ""), tags.get("Underlying-Code", ""), tags["Class-Type"] == "O"
        row = {"class_symbol": symbol, "kind": "option" if is_option else "future", "underlying": code}
        if not is_option and symbol.startswith("1"):
            # 1ENEL1 has the code 1ENL, so its symbol is the only sign of its share.
            row |= {
                "kind": "dividend_future",
                "underlying": (code if code == symbol else symbol.rstrip("0123456789"))[1:],
            }
        in_cash = tags.get("Product-Type") == "I" or (not is_option and symbol.startswith(("1", "2")))
        row |= {name: tags.get(tag, "") for name, tag in _CLASS_TAGS.items()}
        rows.append({**row, "settlement": "cash" if in_cash else "physical", LINE: line})
        if tags.get("SubType") == "W":
            stem = symbol if code == symbol else symbol.removeprefix(code).rstrip("0123456789")
            named = re.search(r"WEEK ?([1-5])", row["description"]) or re.search(r"([1-5])W$", symbol)
            if named or (len(stem) == 1 and stem in _WEEK_LETTERS):
                weeks[symbol] = int(named[1]) if named else _WEEK_LETTERS.index(stem) + 1
            else:
                state.diagnostics.fault(path.name, line, f"the weekly class {symbol} does not show its week.")
    if not rows:
        raise input_error(path.name, "holds no IDEM class (Market-Id 2). Is it CC&G's class file?")
    cells = pl.DataFrame(rows)
    names = tuple(cells.columns[:-1])
    source = Source(as_text(path.name), Header(CLASSES, 1, names, names), cells.lazy(), decimal_mark="point")
    return load(source, state).rows, weeks


def _series(
    array: pl.DataFrame, label: str, classes: pl.DataFrame, weeks: dict[str, int], state: Reading
) -> pl.DataFrame:
    in_idem = pl.col("market_id").fill_null(_IDEM) == _IDEM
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
    message = "class {symbol} ({class_type}) is not an IDEM class of the class file. Are the two files of one day?"
    report_rows(state.diagnostics, label, rows.filter(pl.col("kind").is_null()), message, cause=["symbol"])
    if rows.is_empty():
        raise input_error(label, "holds no IDEM series (Market-Id 2). Is it CC&G's risk array?")
    months = rows.group_by("symbol", "year", "month").agg(pl.col(LINE).min())
    expiries = [
        _expiry(year, month, weeks.get(symbol, 3), label, line) for symbol, year, month, line in months.iter_rows()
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


def _expiry(year: int, month: int, week: int, label: str, line: int) -> date:
    """The month's Friday of that week, or the trading day before it."""
    try:
        return built_in("idem").calendar.on_or_before(friday_of(date(year, month, 1), week))
    except NotTrading as error:
        raise input_error(label, f"the expiry {error}.", line) from None
