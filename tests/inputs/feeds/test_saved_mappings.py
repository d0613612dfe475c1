"""`check --save-mapping`: the saved file reads its feed as inference did, and refuses a feed that has changed."""

from itertools import permutations

import pytest

import clearing
from clearing.inputs.books.locate import open_sources
from clearing.inputs.books.read import read_book
from clearing.inputs.tables.session import read_session
from tests.inputs.feeds.test_layouts import FIDELITY, PS03, SAMPLES, SCHWAB, THINKORSWIM
from tests.inputs.flat_files import CALL, HEADER, flat, options
from tests.support import book, refusal, write

ITALIAN = (
    "Aderente;Conto;Classe;Sottostante;Tipo;Scadenza;Lotto;Prezzo;Quantità;Nota",
    "007;F;VRD;VRD;Future;19/06/2026;1.000;20,5;-3;x",
)


def tables(path, given):
    with read_session(given) as session:
        found = read_book(open_sources(path, session), session)
        session.diagnostics.stop_on_faults()
        return {name: rows.rows() for name, rows in found.tables.items()}, found.positions.collect().rows()


def saved(folder, path, mapping=None, **given):
    """Return options that hold only the mapping which `check` saves for a book."""
    clearing.check(path, options=options(folder, mapping, **given), save_mapping=folder / "saved.toml")
    return clearing.ReadOptions(mapping=folder / "saved.toml")


@pytest.mark.parametrize(
    ("file", "mapping"),
    [
        ("schwab.csv", SCHWAB),
        ("fidelity.csv", '[layout.skip]\nSymbol = ["SPAXX**", "Pending Activity"]\n' + FIDELITY),
        ("thinkorswim.csv", '[layout]\nsection = "Options"\n' + THINKORSWIM),
        ("nse-ps03.csv", PS03),
    ],
    ids=["schwab", "fidelity", "thinkorswim", "nse"],
)
def test_a_saved_mapping_keeps_what_the_users_mapping_stated(file, mapping, tmp_path):
    path = SAMPLES / file
    assert tables(path, saved(tmp_path, path, mapping)) == tables(path, options(tmp_path, mapping))


def test_a_saved_mapping_needs_no_options_and_assumes_nothing(tmp_path):
    path = tmp_path / "flat.csv"
    path.write_bytes("\n".join(ITALIAN).replace("19/06", "03/07").encode("cp1252"))
    assert len(clearing.check(path).warnings) == 2  # the encoding and the order of day and month
    result = clearing.check(path, options=saved(tmp_path, path))
    assert (result.warnings, result.understood[0].first_row["expiry"]) == ((), "2026-07-03")
    assert "# TO REVIEW (date_order_assumed)" in (tmp_path / "saved.toml").read_text(encoding="utf-8")
    months = flat(tmp_path, HEADER, *[CALL.replace("2026-06-19", "JUN26")] * 2)
    result = clearing.check(months, options=saved(tmp_path, months, expiry="third-friday", sum_rows=True))
    assert (result.rows["positions"], result.understood[0].first_row["expiry"]) == (1, "2026-06-19")


@pytest.mark.parametrize(
    ("old", "new", "difference"),
    [
        ("Prezzo", "Prezzo di chiusura", "no longer has the column Prezzo; the file has a new column Prezzo di"),
        ("Nota", "Nota;Segno", "a new column Segno"),
        (";", "|", "the delimiter is now pipe, but the mapping says semicolon"),
        ("20,5", "20.5", "a number has a decimal point, but the mapping states a decimal comma"),
        ("19/06", "06/19", '"06/19/2026" has the month first, but the mapping states day first'),
        ("F;VRD", "F;VRD260619C20", 'the symbol "VRD260619C20" fits none of the patterns'),
    ],
)
def test_a_changed_feed_is_refused_with_the_difference(old, new, difference, tmp_path):
    given = saved(tmp_path, flat(tmp_path, *ITALIAN))
    fault = refusal(clearing.check, flat(tmp_path, *(line.replace(old, new) for line in ITALIAN)), options=given)
    assert "feed_changed: " in fault
    assert difference in fault


def test_a_changed_encoding_or_kind_of_date_is_refused(tmp_path):
    path = flat(tmp_path, f"{HEADER},note", f"{CALL},x")
    given = saved(tmp_path, path)
    path.write_bytes(f"{HEADER},note\n{CALL},perché\n".encode("cp1252"))
    assert "feed_changed: the file is no longer UTF-8" in refusal(clearing.check, path, options=given)
    path = flat(tmp_path, f"{HEADER},note", CALL.replace("2026-06-19", "03/07/2026") + ",x")
    assert "feed_changed" in refusal(clearing.check, path, options=given)


def test_a_first_futures_code_is_not_taken_for_a_class(tmp_path):
    header = HEADER.replace("class_symbol", "Symbol")
    given = saved(tmp_path, flat(tmp_path, header, CALL))
    path = flat(tmp_path, header, CALL, "M1,F,VRDM6,VRD,future,2026-06-19,,,500,20,1,0")
    assert "flat.csv:3: feed_changed: Symbol VRDM6" in refusal(clearing.check, path, options=given)


def test_a_folder_is_described_table_by_table(tmp_path):
    folder = book(tmp_path)
    write(folder / "positions.csv", "Aderente;Conto;ISIN;Lunghe;Corte\nA;F;C1;7;0")
    given = saved(tmp_path, folder)
    assert tables(folder, given) == tables(folder, None)
    write(folder / "orders.csv", "order_id,isin\n1,C1\n")
    assert "feed_changed: the book has a new table orders" in refusal(clearing.check, folder, options=given)


def test_a_saved_mapping_never_overwrites_an_input(tmp_path):
    path = flat(tmp_path, HEADER, CALL)
    assert "inputs are never changed" in refusal(clearing.check, path, save_mapping=path)


def test_the_order_of_the_tables_does_not_change_how_they_are_read(tmp_path):
    """Only the dividends prove that the day comes first, and the series need that proof."""
    series = "isin,class_symbol,kind,expiry,put_call,strike,settlement_price\nC1,ABC,option,03/07/2026,C,10,1"
    folder = book(
        tmp_path, series=series, positions="A,F,C1,1,0", dividends="underlying,ex_date,amount\nABC,19/05/2026,1"
    )
    results = set()
    for order in permutations(("series", "dividends", "positions")):
        with read_session() as session:
            sources = open_sources(folder, session)
            found = read_book({name: sources[name] for name in (*order, "classes")}, session)
            results.add((str(found["series"]["expiry"].item()), session.diagnostics.warning_texts))
    ((expiry, warnings),) = results
    assert expiry == "2026-07-03"
    assert "as in the book's other files" in warnings[0]


def test_one_book_leaves_no_evidence_for_the_next(tmp_path):
    proves = write(tmp_path / "a.csv", f"{HEADER}\n{CALL.replace('2026-06-19', '19/06/2026')}\n")
    ambiguous = write(tmp_path / "b.csv", f"{HEADER}\n{CALL.replace('2026-06-19', '03/07/2026')}\n")
    with read_session() as session:
        assert read_book(open_sources(proves, session), session)
        assert read_book(open_sources(ambiguous, session), session) is None
        assert "is ambiguous" in session.diagnostics.faults[0].message
