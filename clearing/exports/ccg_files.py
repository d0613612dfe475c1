"""Writes a run's adjusted book as CC&G's class file and risk array, which members' margin systems load."""

import json
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.book_tables import RISK_ARRAYS, SCENARIOS
from clearing.domain.calendar import NotTradingDayError
from clearing.domain.rules import RISK_ROUNDING
from clearing.inputs.venues import ccg_layout
from clearing.runs.folder import RunFolder
from clearing.support import units
from clearing.support.csv_cells import FORMULA_START
from clearing.support.display import cell, printable
from clearing.support.errors import format_list, input_error
from clearing.support.exact import plain

CLASS_FILE, RISK_ARRAY = "class_file.xml", "risk_array.csv"

_TAG_ORDER = (
    *("Symbol", "Description", "Class-Group", "Product-Group", "Class-Type", "Product-Type", "Offset"),
    *("Spot-Spread-Rate", "Non-Spot-Spread-Rate", "Delivery-Rate", "Multiplier", "Product-Style", "Underlying-Code"),
    *("CMV", "Underlying-Isin-Code", "Margin-Inteval", "Currency", "Exchange-Rate", "Currency-Haircut"),
    *("Minimum-Margin", "Interest-Rate", "Days-To-Settle", "Expiry-Time", "Market-Id", "SubType", "VM-Multiplier"),
)
_SCENARIO_HEADINGS = {name: f"{name[:-1].title()}side{name[-1]}" for name in SCENARIOS}
_HEADINGS = (
    *("Date", "Class-Type", "Symbol", "Year", "Month", "Strike-Price", "P-C", "Isin-Code", "Mark-Price"),
    *_SCENARIO_HEADINGS.values(),
    *("Short-Adjustment", "Volatility", "Open-Interest", "Cleared-Volume", "Market-Id", "Market-Id"),
)
_FIFTHS = dict(zip(SCENARIOS, (-5, -4, -3, -2, -1, 1, 2, 3, 4, 5), strict=True))

Tags = dict[str, str]


def write_ccg_files(run: RunFolder, folder: Path) -> list[Path]:
    """Write a run's adjusted book as CC&G's class file and risk-array file, and return the two paths.

    `clearing import ccg` can read the files back to the same contract terms. CC&G's layout has no field for some facts,
    such as a basket or an unusual expiry day. An extra XML tag or CSV column is added for those, only where needed.

    Raises `InputError` if the run is a preview, or if a series lacks a risk array or a price.
    """
    if run.manifest.indicative:
        raise input_error(run.path, "is a preview, and CC&G's layout has no place to say so. Choose another format.")
    classes, baskets = run.read("after.classes"), run.read("after.deliverables").rows_by_key(CLASS_KEY, named=True)
    share_isins = _share_isins(run.read("before.classes"))
    rows = classes.to_dicts()
    records = [_class_tags(row, share_isins, baskets.get((row["class_symbol"], row["kind"]), [])) for row in rows]
    if len({(tags["Symbol"], tags["Class-Type"]) for tags in records}) < len(records):
        raise input_error(
            run.path, "has a future and a dividend future of one symbol, which CC&G's layout cannot hold."
        )
    weeks = {
        (row["class_symbol"], row["kind"]): ccg_layout.week_of_month(tags)
        for row, tags in zip(rows, records, strict=True)
    }
    underlying_rows = [_underlying_row(row, tags) for row, tags in zip(rows, records, strict=True)]
    _write_class_file(records, folder / CLASS_FILE)
    _write_risk_array(
        _series_rows(run, weeks), list(filter(None, underlying_rows)), run.business_date, folder / RISK_ARRAY
    )
    return [folder / CLASS_FILE, folder / RISK_ARRAY]


def _share_isins(classes: pl.DataFrame) -> dict[str, str]:
    """Map each underlying share's symbol to the share's ISIN. `classes` is the table from before the adjustment.

    Suppose that a merger moves a class from ALFA to BETA. The class's own row still has ALFA's ISIN. The export
    therefore looks up BETA in this map, and writes the right ISIN.
    """
    column = "ccg_underlying_isin_code"
    if column not in classes:
        return {}
    return dict(
        classes.filter(pl.col("kind") != "dividend_future").select("underlying", column).drop_nulls().iter_rows()
    )


def _text(value: object) -> str:
    """Format a value as CC&G does, with at least one decimal in a figure."""
    return plain(value, 1) if isinstance(value, Decimal) else printable(cell(value))


def _class_tags(row: Mapping[str, Any], share_isins: Mapping[str, str], basket: list[dict[str, Any]]) -> Tags:
    """Return the XML tags and values that describe one class in CC&G's class file, in CC&G's order."""
    tags = {tag: _text(row.get(column)) for column, tag in (ccg_layout.CLASS_TAGS | ccg_layout.KEPT_TAGS).items()}
    class_type = "O" if row["kind"] == "option" else "F"
    tags |= {
        "Symbol": _text(row["class_symbol"]),
        "Class-Type": class_type,
        "Product-Style": class_type,
        "Product-Type": tags["Product-Type"] or "E",
        "SubType": tags["SubType"] or "N",
        "Currency": "EU" if row["currency"] == "EUR" else tags["Currency"],
        "Market-Id": ccg_layout.IDEM_MARKET_ID,
        "VM-Multiplier": tags["Multiplier"],
    }
    if row["kind"] == "dividend_future":
        tags["Underlying-Code"] = tags["Class-Group"] or tags["Symbol"]
    else:
        tags["Underlying-Code"] = _text(row["underlying"])
        tags["Underlying-Isin-Code"] = share_isins.get(row["underlying"], "")
    record = {tag: tags[tag] for tag in _TAG_ORDER}
    for column, inferred in ccg_layout.inferred_columns(record).items():
        if row.get(column) not in (None, inferred):
            record[ccg_layout.OWN_TAGS[column]] = _text(row[column])
    if basket:
        parts = [[part["asset"], part["security"], plain(part["quantity"])] for part in basket]
        record[ccg_layout.DELIVERABLE_TAG] = json.dumps(parts)
    return record


def _write_class_file(records: list[Tags], file: Path) -> None:
    flow = ElementTree.Element("Flow", Type="Classes-Information")
    for tags in records:
        data = ElementTree.SubElement(flow, "Data")
        for tag, text in tags.items():
            ElementTree.SubElement(data, tag).text = text
    ElementTree.indent(flow, "    ")
    ElementTree.ElementTree(flow).write(file, "UTF-8", xml_declaration=True, short_empty_elements=False)


def _underlying_row(row: Mapping[str, Any], tags: Tags) -> Tags | None:
    """Return the row of CC&G's risk-array file that describes a class's underlying, or None if the class has none.

    CC&G marks such a row with Year 0. For a class of share options, the row gives the share's price in each margin
    scenario. For a futures class with a `scenario_base`, such as the index future, the row gives that base price and
    the size of each scenario's move from it.
    """
    base, price, interval = row.get("scenario_base"), row["underlying_price"], row["margin_interval"]
    is_share_option = tags["Class-Type"] == "O" and tags["Product-Type"] != "I"
    if interval and is_share_option and price:
        values = {name: price + price * interval * fifths / 500 for name, fifths in _FIFTHS.items()}
    elif interval and tags["Class-Type"] == "F" and isinstance(base, Decimal):
        price, values = base, {name: base * interval * abs(fifths) / 500 for name, fifths in _FIFTHS.items()}
    else:
        return None
    return {
        **{heading: tags[heading] for heading in ("Class-Type", "Symbol")},
        **{_SCENARIO_HEADINGS[name]: _text(RISK_ROUNDING(value)) for name, value in values.items()},
        "Isin-Code": tags["Underlying-Isin-Code"] if is_share_option else "",
        "Mark-Price": _text(price),
    }


def _series_rows(run: RunFolder, weeks: Mapping[tuple[str, str], int | None]) -> pl.DataFrame:
    """Return the rows of CC&G's risk-array file for the adjusted series, under CC&G's column headings.

    CC&G gives an expiry only as a year and a month. The added column `Expiry-Date` is filled in for a series that does
    not expire on its class's usual day of the month.
    """
    arrays = run.read("after.risk_arrays").select(*RISK_ARRAYS.schema)
    series = run.read("after.series")
    series = series.drop(set(arrays.columns) - {"isin"}, strict=False).join(
        arrays, on="isin", how="left", maintain_order="left"
    )
    if (incomplete := series.filter(pl.col("up5").is_null() | pl.col("settlement_price").is_null())).height:
        isins = format_list(incomplete["isin"])
        raise input_error(run.path, f"has no risk array or no settlement price for {isins}. CC&G's layout needs both.")

    expiries = series.select(*CLASS_KEY, "expiry").unique()
    is_usual = [_is_usual_expiry(expiry, weeks[symbol, kind]) for symbol, kind, expiry in expiries.iter_rows()]
    expiries = expiries.with_columns(__is_usual=pl.Series(is_usual, dtype=pl.Boolean))

    def figure(name: str) -> pl.Expr:
        is_decimal = series.schema.get(name, pl.Null()).is_decimal()
        return units.as_text(pl.col(name), 1) if is_decimal else pl.col(name) if name in series else pl.lit(None)

    return series.join(expiries, on=[*CLASS_KEY, "expiry"], maintain_order="left").select(
        pl.when(pl.col("kind") == "option").then(pl.lit("O")).otherwise(pl.lit("F")).alias("Class-Type"),
        pl.col("class_symbol").alias("Symbol"),
        pl.col("expiry").dt.year().alias("Year"),
        pl.col("expiry").dt.month().alias("Month"),
        figure("strike").alias("Strike-Price"),
        pl.col("put_call").alias("P-C"),
        pl.col("isin").alias("Isin-Code"),
        figure("settlement_price").alias("Mark-Price"),
        *(units.as_text(pl.col(name).abs(), 1).alias(heading) for name, heading in _SCENARIO_HEADINGS.items()),
        figure("short_adjustment").alias("Short-Adjustment"),
        figure("volatility").cast(pl.String).str.replace(",", ".", literal=True).alias("Volatility"),
        pl.col("open_interest").alias("Open-Interest"),
        figure("ccg_cleared_volume").alias("Cleared-Volume"),
        pl.when(~pl.col("__is_usual")).then("expiry").alias("Expiry-Date"),
    )


def _is_usual_expiry(expiry: date, week: int | None) -> bool:
    with suppress(NotTradingDayError):
        return week is not None and expiry == ccg_layout.expiry_date(expiry.year, expiry.month, week)
    return False


def _write_risk_array(series: pl.DataFrame, underlyings: list[Tags], day: date, file: Path) -> None:
    series = series.cast(pl.String)
    rows = pl.concat([pl.DataFrame(underlyings, schema=series.schema), series])
    zeros = {"Year": "0", "Month": "0", "Open-Interest": "0", "Cleared-Volume": "0"}
    zeros |= dict.fromkeys(("Strike-Price", "Short-Adjustment", "Volatility"), "0.0")
    rows = rows.with_columns(
        *(pl.col(heading).fill_null(zero) for heading, zero in zeros.items()),
        pl.col("Symbol", "Isin-Code").replace("", None).str.replace(f"^({FORMULA_START})", "'${1}"),
        pl.lit(f"{day:%Y%m%d}").alias("Date"),
        pl.lit(ccg_layout.IDEM_MARKET_ID).alias("Market-Id"),
    )
    headings = (*_HEADINGS, "Expiry-Date") if rows["Expiry-Date"].is_not_null().any() else _HEADINGS
    # CC&G's header names Market-Id twice, which a frame cannot.
    cells = rows.select(pl.col(heading).alias(str(place)) for place, heading in enumerate(headings))
    file.write_bytes((",".join(headings) + "\n" + cells.write_csv(include_header=False)).encode())
