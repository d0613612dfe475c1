import json
import shutil

import duckdb
import pyarrow
import pytest

import clearing
from tests.support import ROOT, SAIPEM, D, cli, refusal, run

pytestmark = pytest.mark.slow


def answer(runs, name, columns):
    result = clearing.sql(runs, name=name)
    return [tuple(row[result.columns.index(column)] for column in columns.split()) for row in result.rows]


def test_the_named_queries(saipem):
    assert [name for name, _ in clearing.sql().rows] == [
        "cash_due",
        "cover_shortfalls",
        "differentials_by_member",
        "lineage",
        "open_interest_by_class",
        "rounding_value",
    ]
    assert ("SPM2", "option", 35, 120) in answer(
        saipem.path, "open_interest_by_class", "class_symbol kind long_before long_after"
    )
    assert answer(saipem.path, "differentials_by_member", "member amount") == [
        ("01001", D("-77.06")),
        ("02002", D("77.07")),
    ]
    assert answer(saipem.path, "cover_shortfalls", "member shortfall_shares") == [("02002", 1080)]
    assert "Did you mean lineage?" in refusal(clearing.sql, saipem.path, name="linage")


def test_value_gained_by_rounding(tmp_path):
    result = run(tmp_path, "k = 0.912119")
    # Lot 548. The strike 9.12119 became 9.1212, the price 1.14014875 became 1.1401, and 548 × K = 499.841212.
    by_hand = (
        "A",
        "option",
        -7 * 548 * D("0.00001"),
        -7 * 548 * D("0.00004875"),
        7 * D("1.25") * D("-0.158788"),
        D("1.39"),
    )
    assert by_hand in answer(
        result.path, "rounding_value", "member kind strike_rounding price_rounding lot_rounding differential"
    )


@pytest.mark.parametrize(
    ("type", "body"),
    [
        ("split", 'rulebook = "occ"\n[terms]\nshares_before = 1\nshares_after = 3'),
        ("extraordinary_dividend", 'rulebook = "occ"\n[terms]\ndividend = 2'),
    ],
)
def test_multiplied_contracts_and_subtracted_cash_are_not_rounding(type, body, tmp_path):
    """18 ÷ 3, 1.5 ÷ 3 and 18 − 2 are exact."""
    series = "C1,ABC,option,2024-09-20,C,18,1.5\nF1,ABC,future,2024-09-20,,,18"
    result = run(tmp_path, body, type=type, series=series, positions="A,F,C1,7,0\nA,F,F1,0,3")
    assert answer(result.path, "rounding_value", "strike_rounding price_rounding lot_rounding") == [(0, 0, 0)] * 2


def test_json_is_an_array_of_objects_with_exact_decimals(saipem):
    done = cli(
        "sql",
        saipem.path,
        "--query",
        "SELECT member, amount, k, long, settlement_date FROM rp_mc10 LIMIT 1",
        "--format",
        "json",
    )
    assert json.loads(done.stdout) == [
        {"member": "01001", "amount": "-9.64", "k": "0.703297", "long": 120, "settlement_date": "2022-07-07"}
    ]
    assert (
        cli("sql", saipem.path, "--query", "SELECT 'a,b' AS x, 21.00 AS y", "--format", "csv").stdout
        == 'x,y\n"a,b",21.00\n'
    )
    failed = cli("sql", saipem.path, "--query", "SELECT nothing FROM rp_mc10")
    assert (failed.returncode, "Traceback" in failed.stderr) == (2, False)


def test_a_result_as_arrow_keeps_decimals_exact(saipem_copy):
    query = "SELECT member, amount, 12345678901234567890.12345678 AS wide FROM rp_ms12 ORDER BY member"
    table = clearing.sql_arrow(saipem_copy, query)
    assert table.schema.types[1:] == [pyarrow.decimal128(38, 2), pyarrow.decimal128(28, 8)]
    assert table.to_pylist()[0] == {
        "member": "01001",
        "amount": D("-77.06"),
        "wide": D("12345678901234567890.12345678"),
    }
    assert clearing.sql_arrow([saipem_copy], name="cover_shortfalls")["shortfall_shares"].to_pylist() == [1080]
    assert "the query failed" in refusal(clearing.sql_arrow, saipem_copy, "SELECT error('no') FROM rp_ms12")
    assert "read-only" in refusal(clearing.sql_arrow, saipem_copy, f"COPY rp_ms12 TO '{saipem_copy}/x.csv'")
    (saipem_copy / "reports" / "extra.parquet").touch()
    assert "has changed since" in refusal(clearing.sql_arrow, saipem_copy, query)


def test_paths_and_codes_stay_data(tmp_path):
    odd = tmp_path / 'l\'été "x" [1] a=b *'
    shutil.copytree(SAIPEM[0], odd / "book")
    clearing.run(*SAIPEM, tmp_path / 'l\'été "x" 1 a=b decoy' / "it's")
    result = clearing.run(odd / "book", SAIPEM[1], odd / "it's")
    assert clearing.sql(
        result.path, "SELECT run, count(*) FROM after.positions GROUP BY run", save=odd / "d'b.duckdb"
    ).rows == [("it's", 18)]
    assert "is no series" in refusal(clearing.sql, result.path, name="lineage", isin="'; DROP TABLE events; --")


@pytest.mark.parametrize("several", [False, True])
def test_a_saved_database_stands_alone_and_runs_every_file(several, saipem_copy, tmp_path):
    runs = [run(tmp_path).path] * several + [saipem_copy]
    clearing.sql(runs, save=tmp_path / "saved.duckdb")
    for folder in runs:
        shutil.rmtree(folder)
    with duckdb.connect(shutil.move(tmp_path / "saved.duckdb", tmp_path / "moved.duckdb"), read_only=True) as db:
        assert db.sql("SELECT tags['storage_version'] FROM duckdb_databases() WHERE path NOTNULL").fetchall() == [
            ("v1.0.0+",)
        ]
        found = {path: db.execute(path.read_text()).fetchall() for path in sorted((ROOT / "sql").rglob("*.sql"))}
        assert db.sql("SELECT count(DISTINCT run) FROM after.positions").fetchall() == [(len(runs),)]
        assert db.sql("FROM expected.after_positions EXCEPT ALL FROM given.after_positions").fetchall() == []
    assert [path.name for path, rows in found.items() if rows and path.parent.name == "checks"] == []
    assert sum(row[-1] for row in found[ROOT / "sql/expected/rp_mc10.sql"]) == D("0.01")


def test_explain_by_cum_or_ex_isin(saipem):
    lines = clearing.explain(saipem.path, "IT0000000015", member="01001")
    text = "\n".join(lines)
    for worked in (
        "4.2 × 0.703297 = 2.9538474 → 2.9538",
        "0.8125 × (21 − 30 × 0.703297) = -0.080364375",
        "= -9.643725",
    ):
        assert worked in text
    assert "02002" not in text
    ex = clearing.sql(saipem.path, "SELECT isin FROM after.series LIMIT 1").rows[0][0]
    assert clearing.explain(saipem.path, ex, member="01001") == lines
    assert "no event of this run changes it" in clearing.explain(saipem.path, "IT0000000064")[-1]
    assert "has no series NOPE" in refusal(clearing.explain, saipem.path, "NOPE")


def test_explain_a_close_out(tmp_path):
    result = run(tmp_path, "[terms.fair_values]\nC1 = 1.5\nF1 = 10.25", type="close_out")
    assert "500 × (10.25 − 10.5) = -125" in "\n".join(clearing.explain(result.path, "F1"))


def test_json_has_no_bare_nan_and_an_isin_needs_a_query_that_takes_it(saipem):
    assert '"x": "NaN"' in cli("sql", saipem.path, "--query", "SELECT 'nan'::DOUBLE AS x", "--format", "json").stdout
    assert "--isin" in refusal(clearing.sql, saipem.path, name="cover_shortfalls", isin="IT0000000015")


def test_explain_a_moved_expiry_and_cash_in_lieu(tmp_path):
    moved = run(tmp_path / "a", "[terms]\nnew_expiry = 2024-07-19", type="expiry_change")
    assert "  expiry  2024-09-20 → 2024-07-19" in clearing.explain(moved.path, "C1")
    # 500 × 0.025 = 12.5 shares, and 0.5 × 104.44 = 52.22.
    basket = "ABC,option,ABC,1\nABC,option,SPN,0.025"
    paid = run(tmp_path / "b", '[terms]\nprice = 104.44\nsecurity = "SPN"', type="cash_in_lieu", deliverables=basket)
    assert "  It now delivers 12 SPN, and 52.22 in cash for the other 0.5." in clearing.explain(paid.path, "C1")
