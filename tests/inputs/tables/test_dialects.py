"""One book, written in seeded random dialects, gives one result."""

import csv
import gzip
import io
import random
from datetime import date

import polars as pl
import pytest
import xlsxwriter

import clearing
from tests.sampling import sample
from tests.support import D, event, table

BOOK = {
    "classes": [
        ("class_symbol", "kind", "underlying", "lot", "description"),
        ("MAR1", "option", "NA", D(1000), "Società; «uno»"),
        ("1E2", "future", "NA", D("1016.7187"), 'with "quotes", too'),
    ],
    "series": [
        ("isin", "class_symbol", "kind", "expiry", "put_call", "strike", "settlement_price"),
        ("S1", "MAR1", "option", date(2024, 9, 20), "C", D("4.125"), D("0.95")),
        ("S2", "MAR1", "option", date(2024, 7, 5), "P", D("1250.5"), D("0.3")),
        ("S3", "1E2", "future", date(2024, 12, 20), None, None, D("4.5512")),
    ],
    "positions": [
        ("member", "account", "sub_account", "isin", "long", "short"),
        ("00421", "C", "0001", "S1", 1200, 0),
        ("421", "F", None, "S1", 0, 1200),
        ("NA", "F", None, "S2", 1, 1_000_000),
        ("TOTAL", "F", "1E2", "S3", 3, 4),
    ],
}
ITALIAN = {
    "class_symbol": "Classe",
    "kind": "Tipo",
    "underlying": "Sottostante",
    "lot": "Lotto",
    "description": "Descrizione",
    "isin": "Codice ISIN",
    "expiry": "Scadenza",
    "put_call": "Call/Put",
    "strike": "Prezzo di esercizio",
    "settlement_price": "Prezzo di regolamento",
    "member": "Aderente",
    "account": "Conto",
    "sub_account": "Sottoconto",
    "long": "Lunghe",
    "short": "Corte",
    "classes": "classi",
    "series": "serie",
    "positions": "posizioni",
}
MONTHS = {7: "luglio", 9: "settembre", 12: "dicembre"}
WORDS = {
    "option": ["option", "Opzione", " OPTION "],
    "future": ["future", "Futures"],
    "C": ["C", "Call", "c"],
    "P": ["P", "PUT"],
}


def spelt(rng, name):
    return rng.choice([name, name.upper(), ITALIAN[name], f" {name.replace('_', ' ').title()} "])


def with_words(rng, rows):
    header, *body = rows
    body = [
        [rng.choice(WORDS[v]) if c in ("kind", "put_call") and v else v for c, v in zip(header, row, strict=True)]
        for row in body
    ]
    return [[spelt(rng, name) for name in header], *body]


def dressed(rng, name, rows):
    """With title rows, empty rows and a totals row."""
    if name == "positions" and rng.random() < 0.5:
        rows = [*rows, [rng.choice(["Totale", "TOTAL", "Totale generale:"]), None, None, None, 1204, 1_001_204]]
    if rng.random() < 0.3:
        rows = [*rows[:2], [], [None] * len(rows[0]), *rows[2:], []]
    return [["Estrazione del 14/06/2024"], [], *rows] if rng.random() < 0.4 else rows


def as_text(rng, name, rows, folder):
    delimiter, comma, grouped = rng.choice(",;\t|"), rng.random() < 0.5, rng.random() < 0.5
    style = rng.choice(["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%d.%m.%y", "%m/%d/%Y", "words"])

    def cell(value):
        if isinstance(value, date):
            return f"{value.day} {MONTHS[value.month]} {value.year}" if style == "words" else value.strftime(style)
        if isinstance(value, D | int):
            digits = f"{value:,}" if grouped else str(value)
            return digits.translate(str.maketrans(",.", ".,")) if comma else digits
        return value or ""

    end, text = rng.choice(["\n", "\r\n", "\r"]), io.StringIO()
    text.write(f"sep={delimiter}{end}" * (rng.random() < 0.2))
    writer = csv.writer(
        text, delimiter=delimiter, lineterminator=end, quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    )
    writer.writerows([cell(value) for value in row] for row in dressed(rng, name, with_words(rng, rows)))
    content = (
        text.getvalue()
        .removesuffix(end * rng.randint(0, 1))
        .encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    )
    zipped = rng.random() < 0.2
    (folder / f"{spelt(rng, name).strip()}{rng.choice(['.csv', '.CSV', '.tsv', '.txt'])}{'.gz' * zipped}").write_bytes(
        gzip.compress(content) if zipped else content
    )


def as_sheet(rng, name, rows, workbook):
    sheet, day = workbook.add_worksheet(spelt(rng, name)), workbook.add_format({"num_format": "dd/mm/yyyy"})
    for line, row in enumerate(dressed(rng, name, with_words(rng, rows))):
        for place, value in enumerate(row):
            if isinstance(value, date):
                sheet.write_datetime(line, place, value, day)
            elif value == "00421" and rng.random() < 0.5:
                sheet.write_number(line, place, 421, workbook.add_format({"num_format": "00000"}))
            elif isinstance(value, D | int):
                sheet.write_number(line, place, float(value) + 0.1 - 0.1 if value > 1 else float(value))
            elif value:
                sheet.write_string(line, place, value)


def as_workbook(rng, name, rows, folder):
    with xlsxwriter.Workbook(folder / f"{name}.xlsx") as workbook:
        as_sheet(rng, name, rows, workbook)


def as_parquet(rng, name, rows, folder):
    header, *body = rows
    frame = pl.DataFrame(body, schema=header, orient="row")
    frame = frame.with_columns(
        pl.selectors.decimal().cast(pl.Float64), pl.selectors.date().cast(rng.choice([pl.Date, pl.Datetime, pl.String]))
    )
    frame = frame.with_columns(
        pl.selectors.integer().cast(rng.choice([pl.Int64, pl.Int32, pl.UInt64, pl.Float64, pl.String]))
    )
    frame.with_columns(
        pl.selectors.string().fill_null("") if rng.random() < 0.5 else pl.selectors.string().cast(pl.Categorical)
    ).write_parquet(folder / f"{name}.parquet")


@pytest.mark.slow
@pytest.mark.parametrize("seed", sample(range(60), one_in=6))
def test_any_dialect_reads_as_the_same_book(seed, tmp_path):
    rng, path = random.Random(seed), tmp_path / "book"
    if seed % 10 == 0:
        path = tmp_path / "book.xlsx"
        with xlsxwriter.Workbook(path) as workbook:
            workbook.add_worksheet("Note").write(0, 0, "nothing to read")
            for name, rows in BOOK.items():
                as_sheet(rng, name, rows, workbook)
    else:
        path.mkdir()
        for name, rows in BOOK.items():
            rng.choice([as_text, as_text, as_text, as_workbook, as_parquet])(rng, name, rows, path)
    result = clearing.run(path, event(tmp_path, "k = 0.7", underlying="NA"), tmp_path / "run")
    for name, (header, *body) in BOOK.items():
        assert table(result, f"before.{name}").select(header).rows() == body
    # 1000 ÷ 0.7 → 1429, which leaves −0.3: 1200 × 0.95 × −0.3, and −999,999 × 0.3 × −0.3
    assert {cash.member: cash.amount for cash in result.cash} == {"00421": -342, "421": 342, "NA": D("89999.91")}
