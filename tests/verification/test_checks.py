"""Each check can fail, and names the row, even when the manifest's hash is mended to match."""

import shutil
from datetime import date

import polars as pl
import pytest

import clearing
from clearing.apply import cash
from clearing.support.database import sql_files
from clearing.support.exact import Rounding
from clearing.verification import checks
from tests.support import (
    DEFAULT,
    ROOT,
    SAIPEM,
    D,
    book,
    cli,
    edit_manifest,
    event,
    mend_hash,
    rows,
    snapshot,
    tamper,
    write,
)
from tests.verification.single_checks import single_checks

pytestmark = pytest.mark.slow

FIRST = pl.int_range(pl.len()) == 0


def first(column, change):
    """Change one cell of the first row."""
    value = change if isinstance(change, pl.Expr) else pl.lit(change)
    return lambda rows: rows.with_columns(
        pl.when(FIRST).then(value.cast(rows[column].dtype)).otherwise(column).alias(column)
    )


def more(column, by):
    return first(column, pl.col(column) + D(by))


def same_digits(column):
    """A hundredth of an amount, stored as the same whole number."""
    return pl.col(column).cast(pl.Decimal(18, 4)).mul(D("0.01")).cast(pl.Decimal(18, 4))


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """A run in which no table is empty."""
    folder = tmp_path_factory.mktemp("full")
    event(folder, 'k = 0.9\nadjust_paid_dividends = true\n[delivery_classes]\nABC = "ABCA"')
    event(folder, "[terms.fair_values]\nX1 = 0.5", id="E2", type="close_out", underlying="XYZ")
    tables = book(
        folder,
        classes=DEFAULT["classes"] + "\nOUT,future,OUT,10",
        series=DEFAULT["series"] + "\nO1,OUT,future,2024-09-20,,,2",
        positions=DEFAULT["positions"] + "\nA,F,O1,2,0\nB,C,O1,0,2",
        deliveries="A,F,ABC,C,10,500,2024-06-13,1,0",
        deposits="B,C,ABC,3500",
        orders="1,C1\n2,O1",
        dividends="ABC,2024-05-20,0.5",
        rates="expiry,rate\n2024-09-20,0.03",
        expected_dividends="underlying,ex_date,amount\nABC,2024-11-18,0.5",
        deliverables="OUT,future,OUT,2\nOUT,future,ABC,0.5",
        risk_arrays="isin,down5,down4,down3,down2,down1,up1,up2,up3,up4,up5,short_adjustment\nC1,-5,-4,-3,-2,-1,1,2,3,4,5,5",
    )
    return clearing.run(tables, folder / "events", folder / "run").path


@pytest.fixture(scope="module")
def verifier(full, tmp_path_factory):
    with single_checks(full, tmp_path_factory.mktemp("altered")) as verifier:
        yield verifier


def failures(run):
    return {check.name: "\n".join(check.findings) for check in clearing.verify(run).checks if not check.passed}


TAMPERINGS = [
    (
        "rp_mc10",
        "reports/rp_mc10",
        more("amount", "0.01"),
        "member A, account F, isin_cum C1: amount is -3.49, expected -3.50",
    ),
    ("rp_mc10", "reports/rp_mc10", lambda rows: rows.drop("amount"), "the column amount is missing"),
    ("rp_mc10", "reports/rp_mc10", lambda rows: rows.with_columns(same_digits("amount")), "amount is -0.035"),
    (
        "rp_ms59",
        "reports/rp_ms59",
        lambda rows: rows.rename({"lot_cum": "lot_ex", "lot_ex": "lot_cum"}),
        "lot_ex is 500",
    ),
    ("rp_mc10", "reports/rp_mc10", first("settlement_date", date(2024, 6, 17)), "settlement_date is 2024-06-17"),
    ("rp_mc10", "reports/rp_mc10", lambda rows: rows.cast({"amount": pl.Float64}), "amount holds floats"),
    ("residual", "reports/rp_mc10", more("amount", "0.02"), "residual 0.02"),
    ("rp_ms11", "reports/rp_ms11", more("amount", "0.01"), "member A"),
    ("rp_ms12", "reports/rp_ms12", more("amount", "-0.01"), "member A"),
    ("rp_ms59", "reports/rp_ms59", more("strike_ex", "0.0001"), "strike_ex is 9.0001, expected 9"),
    ("rp_ms59", "reports/rp_ms59", lambda rows: pl.concat([rows, rows[0], rows[0]]), "does not belong"),
    ("close_outs", "reports/close_outs", more("amount", "0.01"), "isin X1"),
    ("series_map", "reports/series_map", more("settlement_price_ex", "0.0001"), "isin_before C1"),
    ("series_map", "reports/series_map", lambda rows: rows[1:], "isin_before C1: the row is missing"),
    ("series_map", "reports/series_map", first("status", "expired"), "status is expired"),
    ("identities", "reports/series_map", first("isin_ex", "O1"), "was already in the book"),
    ("identities", "reports/series_map", lambda rows: rows.with_columns(pl.col("isin_ex").first()), "several series"),
    ("class_map", "reports/class_map", more("lot_ex", "1"), "lot_ex is 557"),
    ("cancelled_orders", "reports/cancelled_orders", lambda rows: rows.clear(), "order_id 1"),
    ("deposit_cover", "reports/deposit_cover", more("shortfall_shares", "1"), "member B"),
    ("restrictions", "reports/restrictions", lambda rows: rows[1:], "early_exercise_suspended"),
    ("after_positions", "after/positions", more("long", "1"), "long is 8, expected 7"),
    ("after_positions", "after/positions", lambda rows: rows[:-1], "member B, account C, isin O1: the row is missing"),
    (
        "after_positions",
        "after/positions",
        lambda rows: rows.reverse(),
        "row 1 (member B, account C, isin O1) is out of its order",
    ),
    ("after_positions", "after/positions", lambda rows: rows.with_columns(long="short", short="long"), "long is 0"),
    ("after_positions", "after/positions", first("isin", "C1"), "isin C1: the row does not belong"),
    ("after_positions", "after/positions", lambda rows: rows.drop("short"), "the column short is missing"),
    ("after_positions", "before/positions", first("member", "Z"), "member Z"),
    ("after_series", "after/series", more("strike", "0.0001"), "strike is 9.0001"),
    (
        "after_series",
        "after/series",
        lambda rows: rows.with_columns(pl.col("settlement_price").replace(2, 3)),
        "isin O1",
    ),
    ("after_classes", "after/classes", more("lot", "1"), "class_symbol ABC"),
    ("after_deliveries", "after/deliveries", more("lot", "56"), "lot is 556, expected 500"),
    ("after_deposits", "after/deposits", more("shares", "1"), "shares is 3501"),
    ("after_orders", "after/orders", lambda rows: rows.clear(), "order_id 2"),
    ("after_dividends", "after/dividends", more("amount", "0.0001"), "amount is 0.4501"),
    ("after_expected_dividends", "after/expected_dividends", more("amount", "0.01"), "0.46, expected 0.45"),
    ("after_rates", "after/rates", more("rate", "0.01"), "rate is 0.04, expected 0.03"),
    ("after_deliverables", "after/deliverables", more("quantity", "1"), "security OUT"),
    ("after_risk_arrays", "after/risk_arrays", more("up3", "0.00000001"), "up3 is 2.70000001"),
    ("deliverable_changes", "reports/deliverable_changes", more("quantity_ex", "0.00000001"), "security OUT"),
    ("delivery_obligations", "reports/delivery_obligations", more("quantity", "1"), "quantity is 501, expected 500"),
    ("corrections", "reports/corrections", lambda rows: rows.clear(1), "the row does not belong"),
    ("after_journal", "after/journal", lambda rows: rows[:1], "event_id E2"),
]


@pytest.mark.parametrize(
    ("check", "file", "change", "named"), TAMPERINGS, ids=[f"{t[0]}-{n}" for n, t in enumerate(TAMPERINGS)]
)
def test_a_changed_table(check, file, change, named, full, verifier):
    verifier.alter({f"{file}.parquet": change(pl.read_parquet(full / f"{file}.parquet"))})
    assert named in "\n".join(verifier.findings(check))


def test_single_checks_pass_again_once_the_tables_are_restored(full, verifier):
    verifier.alter({"before/series.parquet": more("strike", "1")(pl.read_parquet(full / "before/series.parquet"))})
    assert verifier.any_fails(["series_map"])
    verifier.alter({})
    assert not verifier.any_fails([])


def test_verify_finds_a_changed_cent_though_the_hash_was_mended(full, tmp_path):
    tamper(run := shutil.copytree(full, tmp_path / "run"), "reports/rp_mc10.parquet", more("amount", "0.01"))
    failed = failures(run)
    assert "amount is -3.49, expected -3.50" in failed["rp_mc10"]
    assert "hashes" not in failed


POSITION_TABLES = {"after_positions": "after/positions"} | {
    n: f"reports/{n}" for n in ("rp_ms59", "rp_mc10", "close_outs")
}


@pytest.mark.parametrize(("check", "file"), POSITION_TABLES.items())
def test_the_checksums_leave_out_no_column(check, file, full, verifier, monkeypatch):
    monkeypatch.setattr(checks, "EXACT_ROWS", 0)
    rows = pl.read_parquet(full / f"{file}.parquet")
    verifier.alter({})
    sound = verifier.checksums("expected")[check]
    assert verifier.checksums("given")[check] == sound
    for name, dtype in rows.schema.items():
        other = "?" if dtype == pl.String else date(2001, 1, 1) if dtype == pl.Date else 77
        verifier.alter({f"{file}.parquet": first(name, other)(rows)})
        assert verifier.checksums("given")[check] != sound, name
        assert verifier.findings(check), name


def test_a_sound_run_takes_the_short_cut(full, tmp_path, monkeypatch):
    """Two events on one share, and a user's own column."""
    event(tmp_path, "k = 0.9\norder = 1"), event(tmp_path, "k = 0.8\norder = 2", id="E2")
    positions = "member,account,isin,long,short,desk\nA,F,C1,7,0,x\nB,C,F1,0,70000,\nB,C,C1,0,70000,y\nA,F,X1,1,0,z"
    twice = clearing.run(book(tmp_path, positions=positions), tmp_path / "events", tmp_path / "run").path
    monkeypatch.setattr(checks, "EXACT_ROWS", 0)
    checksum, long_way = checks.checksum, []
    monkeypatch.setattr(
        checks, "checksum", lambda db, of: long_way.append(of.removeprefix("given.")) or checksum(db, of)
    )
    assert failures(twice) == {}
    assert failures(full) == {}
    assert "after_series" in long_way
    assert POSITION_TABLES.keys() & long_way == set()
    tamper(twice, "after/positions.parquet", first("desk", "w"))
    assert "desk is w, expected x" in failures(twice)["after_positions"]


@pytest.mark.parametrize(
    ("check", "values"),
    [
        ("k", {"k": "0.703296"}),
        ("events", {"terms": {"share_price": "6.4", "right_price": "2.7"}}),
        ("dates", {"settlement_date": "2022-07-08"}),
    ],
)
def test_a_changed_manifest(check, values, saipem_copy):
    edit_manifest(saipem_copy, lambda manifest: manifest["events"][0].update(values))
    assert "SPM-2022-07-05" in failures(saipem_copy)[check]


@pytest.mark.parametrize(
    ("check", "values"),
    [
        ("k", {"price_ratio": "0.703296"}),
        ("k", {"lot_ratio": "7/10"}),
        ("k", {"contracts": 2}),
        ("entitlements", {"becomes": [{"asset": "security", "security": "SPM", "quantity": "1"}]}),
        ("entitlements", {"deposits": [{"asset": "security", "security": "SPM", "quantity": "1"}]}),
        ("entitlements", {"subtracted": "0.01"}),
    ],
)
def test_an_adjustment_that_its_terms_do_not_give(check, values, saipem_copy):
    edit_manifest(saipem_copy, lambda manifest: manifest["events"][0]["adjustment"].update(values))
    assert "SPM-2022-07-05" in failures(saipem_copy)[check]


def test_a_changed_flat_file(tmp_path):
    flat = (
        "member,account,class_symbol,underlying,kind,expiry,lot,price,long,short\n"
        "A,F,ABC,ABC,future,2024-09-20,500,10.5,1,0\n"
    )
    result = clearing.run(write(tmp_path / "flat.csv", flat), event(tmp_path), tmp_path / "run")
    result.flat_file.write_text(result.flat_file.read_text().replace("9.45", "9.4501"))
    mend_hash(result.path, "flat/positions.csv")
    assert "settlement_price is 9.4501, expected 9.45" in failures(result.path)["flat"]


def test_every_check_has_a_test_that_fails_it():
    shipped = {file.name for folder in ("checks", "expected") for file in sql_files(folder)}
    assert shipped == {check for check, *_ in TAMPERINGS} | {
        "k",
        "dates",
        "entitlements",
        "method",
        "cash_ledger",
        "flat",
    }


def test_hashes_and_exit_codes(saipem_copy):
    assert cli("verify", saipem_copy).returncode == 0  # and it is valid after it has moved
    file = saipem_copy / "after/series.parquet"
    pl.read_parquet(file).write_parquet(file, compression="gzip")
    assert failures(saipem_copy) == {"hashes": "after/series.parquet does not have the hash in the manifest"}
    mend_hash(saipem_copy, "after/series.parquet")
    assert failures(saipem_copy) == {}
    file.unlink()
    done = cli("verify", saipem_copy)
    assert done.returncode == 1
    assert "after/series.parquet is missing" in done.stdout
    assert "readable" in failures(saipem_copy)
    assert cli("verify", saipem_copy / "after").returncode == 2


def test_one_members_own_book_is_not_balanced_and_is_valid(tmp_path):
    result = clearing.run(book(tmp_path, positions="A,F,C1,7,0"), event(tmp_path), dry_run=True)
    assert (result.balanced, result.residual) == (False, {"EUR": D("-3.50")})


def test_equal_totals_do_not_make_a_book_balanced(tmp_path):
    series = DEFAULT["series"] + "\nC2,ABC,option,2024-09-20,C,11,0.25"
    tables = book(tmp_path, series=series, positions="A,F,C1,7,0\nB,C,C2,0,7")
    result = clearing.run(tables, event(tmp_path), dry_run=True)
    assert (result.balanced, result.residual) == (False, {"EUR": D("-2.80")})  # 7 × −0.4 × (1.25 − 0.25)


def test_a_defect_in_the_product_is_never_published(tmp_path, monkeypatch):
    monkeypatch.setattr(cash, "CENT", Rounding.to(2, "down"))
    with pytest.raises(clearing.VerificationError, match=r"amount is -66\.83|amount is 6\.42"):
        clearing.run(*SAIPEM, tmp_path / "run")
    assert list(tmp_path.iterdir()) == []


def test_a_stored_run_of_format_version_1_opens_whole(tmp_path):
    stored = ROOT / "tests" / "stored" / "run-v1"
    before = snapshot(stored)
    assert clearing.verify(stored).passed
    assert clearing.sql(stored, "SELECT sum(amount) FROM rp_mc10").rows == [(D("0.01"),)]
    assert "2.9538" in "\n".join(clearing.explain(stored, "IT0000000015"))
    assert clearing.export(stored, "html", tmp_path / "page").files
    again = clearing.run(stored / "after", stored / "inputs" / "event-1.toml", tmp_path / "next")
    assert "already applied" in again.skipped[0]
    assert rows(again, "after.series", "isin strike") == rows(stored, "after.series", "isin strike")
    assert snapshot(stored) == before


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        (lambda manifest: manifest.update(balanced=False), "longs equal shorts"),
        (lambda manifest: manifest["events"][0].update(not_adjusted="no series"), "not_adjusted"),
        (lambda manifest: manifest["events"][0].update(derivation=["K = 0.71"]), "derivation"),
    ],
)
def test_what_the_page_takes_from_the_manifest_is_checked(change, finding, saipem, tmp_path):
    edit_manifest(copy := shutil.copytree(saipem.path, tmp_path / "run"), change)
    ((name, (found,)),) = [(check.name, check.findings) for check in clearing.verify(copy).checks if not check.passed]
    assert name == "events"
    assert finding in found


def test_figures_stored_as_text_fail_and_a_rerun_does_not_vouch_for_them(saipem, tmp_path):
    copy = shutil.copytree(saipem.path, tmp_path / "run")
    tamper(copy, "after/series.parquet", lambda rows: rows.with_columns(pl.col("strike").cast(pl.String)))
    assert "the column strike holds text" in str(clearing.verify(copy))
    with pytest.raises(clearing.InputError, match="files that have changed since"):
        clearing.run(*SAIPEM, copy)


def test_checksums_do_not_pass_contracts_that_were_not_multiplied(tmp_path, monkeypatch):
    """One event doubles contracts and another pays cash, so only the cash reports may pass on their checksums."""
    event(tmp_path, 'rulebook = "euronext"\n[terms]\nshares_before = 1\nshares_after = 2', type="split")
    event(tmp_path, 'rulebook = "euronext"\nk = 0.9', id="E2", underlying="XYZ")
    run = clearing.run(book(tmp_path), tmp_path / "events", tmp_path / "run").path
    monkeypatch.setattr(checks, "EXACT_ROWS", 0)
    sizes_before = pl.read_parquet(run / "before/positions.parquet").select("long", "short")
    tamper(run, "after/positions.parquet", lambda rows: rows.with_columns(sizes_before))
    tamper(run, "reports/rp_ms59.parquet", lambda rows: rows.with_columns(long_ex="long", short_ex="short"))
    assert failures(run).keys() == {"after_positions", "rp_ms59"}
