"""A member's own run folder: the whole run's figures, and nothing of another member. All made up."""

import re

import polars as pl
import pytest

import clearing
from clearing.domain.book_tables import SCENARIOS
from clearing.exports.member_events import without_comments
from clearing.runs.folder import open_run
from tests.sampling import sample
from tests.support import ROOT, book, cli, edit_manifest, event, refusal, rows, run, table, tamper, write

pytestmark = pytest.mark.slow

OWN_TABLES = ("after.positions", "after.deposits", "rp_ms59", "rp_mc10", "close_outs", "rp_ms11", "deposit_cover")


def everything_in(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    texts = (
        str(pl.read_parquet(f).to_dict(as_series=False)) if f.suffix == ".parquet" else f.read_text() for f in files
    )
    return re.sub(r"[0-9a-f]{64}", "", "\n".join(texts))


def own_run(whole, member, out):
    clearing.export(whole, "run", out, member=member)
    assert clearing.verify(out).passed
    for name in OWN_TABLES:
        own = table(out, name)
        assert own.equals(table(whole, name).filter(member=member).select(own.columns))
    return out


def test_every_command_works_and_nothing_of_another_is_there(tmp_path):
    whole = run(
        tmp_path,
        'k = 0.9  # OTHER asked\nseries = "open_interest"',
        series="isin,class_symbol,kind,expiry,put_call,strike,settlement_price,open_interest,holder\n"
        "C1,ABC,option,2024-09-20,C,10,1.25,86421,OTHER\nF1,ABC,future,2024-09-20,,,10.5,,OTHER",
        positions="member,account,isin,long,short,counterparty\n"
        "OTHER,C,C1,0,86421,MINE\nMINE,F,C1,7,0,OTHER\nOTHER,C,F1,86414,0,",
        deposits="OTHER,C,ABC,97531\nMINE,F,ABC,500",
        deliveries="OTHER,C,ABC,C,10,500,2024-06-13,1,0",
        orders="order_id,isin,member\n13579,C1,OTHER\n24680,C1,MINE",
        risk_arrays=f"isin,{','.join(SCENARIOS)},short_adjustment\nC1,-1,-1,-1,-1,-1,1,1,1,1,1,1",
    ).path
    doubt = {"code": "unbalanced", "message": "86421 shorts of OTHER", "accepted": True}
    edit_manifest(whole, lambda manifest: manifest.update(doubts=[doubt]))
    own = own_run(whole, "MINE", tmp_path / "own")
    secrets = r"OTHER|86421|86414|97531|13579|counterparty|positions\.csv"
    assert len(set(re.findall(secrets, everything_in(whole)))) == 7
    assert re.findall(secrets, everything_in(own)) == []
    # The future was adjusted only because another member holds it.
    assert table(own, "series_map").equals(table(whole, "series_map"))
    assert rows(own, "cancelled_orders", "order_id") == [("24680",)]
    assert [(d.code, d.accepted) for d in open_run(own).manifest.doubts] == [("unbalanced", True)]
    assert [str(row[0]) for row in clearing.sql(own, query="SELECT amount FROM rp_ms12").rows] == ["-3.50"]
    assert "-3.50" in str(clearing.explain(own, "C1"))
    assert clearing.margin(own).accounts["member"].to_list() == ["MINE"]
    page = clearing.export(own, "html", tmp_path / "page").files[0].read_text()
    assert "Member MINE" in page
    assert "<td>24680</td>" in page
    tamper(own, "reports/rp_mc10.parquet", lambda rows: rows.with_columns(pl.col("amount") * -1))
    assert not clearing.verify(own).passed


@pytest.mark.parametrize("member", sample(["MINE", "OTHER", "THIRD"], one_in=3))
def test_a_flat_files_series_stay_with_those_who_hold_them(member, tmp_path):
    # MINE's expired series must leave ABC1 only because OTHER's class moves onto that symbol.
    flat = """
        member,account,isin,class_symbol,underlying,kind,expiry,put_call,strike,lot,settlement_price,long,short
        MINE,F,OFMINE,ABC1,ABC,option,2024-06-14,C,8,520,2,1,0
        OTHER,F,OFOTHER,ABC,ABC,option,2024-12-20,C,10,500,1,1,0
        THIRD,F,OFTHIRD,THIRDCO,THIRDCO,future,2024-12-20,,,500,10.5,1,0
    """
    notice = event(tmp_path, 'k = 0.9\n[delivery_classes]\nABC1 = "ABCA"')
    whole = clearing.run(write(tmp_path / "flat.csv", flat), notice, tmp_path / "run").path
    own = own_run(whole, member, tmp_path / "own")
    assert set(re.findall("MINE|OTHER|THIRD", everything_in(own))) == {member}
    assert rows(own, "after.series", "class_symbol") == [
        ({"MINE": "ABCA", "OTHER": "ABC1", "THIRD": "THIRDCO"}[member],)
    ]


@pytest.mark.parametrize(
    "fair_values", ["[terms.fair_values]\nOFMINE = 1.25\nOFOTHER = 7.531", '[terms]\nfair_values = "v.csv"']
)
def test_a_close_out_keeps_only_the_fair_values_of_the_members_own_series(fair_values, tmp_path):
    flat = """
        member,account,isin,class_symbol,underlying,kind,expiry,put_call,strike,lot,settlement_price,long,short
        MINE,F,OFMINE,ABC,ABC,option,2024-12-20,C,8,500,2,1,0
        OTHER,F,OFOTHER,ABC,ABC,option,2024-12-20,C,10,500,1,1,0
        THIRD,F,OFTHIRD,THIRDCO,THIRDCO,future,2024-12-20,,,500,10.5,1,0
    """
    notice = event(tmp_path, fair_values, type="close_out")
    write(notice.parent / "v.csv", "isin,fair_value\nOFMINE,1.25\nOFOTHER,7.531")
    whole = clearing.run(write(tmp_path / "flat.csv", flat), notice, tmp_path / "run").path
    for member in ("MINE", "THIRD"):
        clearing.export(whole, "run", tmp_path / member, member=member)
        assert set(re.findall(r"MINE|OTHER|THIRD|7\.531", everything_in(tmp_path / member))) == {member}
    assert [str(amount) for (amount,) in rows(tmp_path / "MINE", "close_outs", "amount")] == ["625.00"]  # 500 × 1.25


def test_the_market_data_for_risk_arrays_stays_in_a_members_run(tmp_path):
    folder = book(
        tmp_path,
        classes="class_symbol,kind,underlying,lot,exercise\nABC,option,ABC,500,american",
        series="isin,class_symbol,kind,expiry,put_call,strike,settlement_price,volatility,note\n"
        "C1,ABC,option,2024-09-20,C,10,1.25,0.25,private",
        positions="A,F,C1,7,0",
    )
    write(folder / "rates.csv", "expiry,rate\n2024-09-20,0.03")
    write(folder / "expected_dividends.csv", "underlying,ex_date,amount\nABC,2024-08-01,0.5")
    whole, own = clearing.run(folder, event(tmp_path), tmp_path / "run").path, tmp_path / "own"
    clearing.export(whole, "run", own, member="A")
    assert table(own, "after.series").equals(table(whole, "after.series").drop("note"))
    for name in ("after.classes", "after.rates", "after.expected_dividends"):
        assert table(own, name).height
        assert table(own, name).equals(table(whole, name))


def test_an_expired_series_that_another_holds_keeps_its_fate(tmp_path):
    whole = run(
        tmp_path,
        'k = 0.9\n[delivery_classes]\nABC1 = "ABCA"',
        classes="ABC,option,ABC,500\nABC1,option,ABC,520",
        series="C1,ABC,option,2024-09-20,C,10,1.25\nOLD,ABC1,option,2024-06-14,C,8,2",
        positions="A,F,C1,7,0\nB,C,OLD,1,0",
    ).path
    assert ("OLD", "ABCA") in rows(own_run(whole, "A", tmp_path / "own"), "after.series", "isin class_symbol")


STORED = ROOT / "tests" / "stored"


@pytest.mark.parametrize(
    "stored",
    sample([*sorted(STORED.glob("run-v1-*")), STORED / "run-v2-flat"], one_in=4, start=3),
    ids=lambda path: path.name,
)
def test_a_stored_run_gives_each_member_its_own(stored, tmp_path):
    clearing.export(stored, "run", tmp_path / "each", per_member=True)
    for member in open_run(stored).members():
        own = open_run(tmp_path / "each" / member)
        assert (own.version, own.members()) == (open_run(stored).version, [member])
        assert table(own, "rp_mc10").equals(table(stored, "rp_mc10").filter(member=member))


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ('# B\'s desk rang\nk = 0.9 # "sure"\n', "\nk = 0.9 \n"),
        ('id = "no. \\"#12\\"" # B', 'id = "no. \\"#12\\"" '),
        ("id = '#12\\' # B", "id = '#12\\' "),
        ('id = """a "#1"\n#2"""" # B', 'id = """a "#1"\n#2"""" '),
    ],
)
def test_an_event_file_loses_its_comments_and_nothing_else(given, kept):
    assert without_comments(given.encode("utf-16")) == kept


def test_orders_of_nobody_are_said_to_be_left_out(tmp_path):
    whole = run(tmp_path, orders="13579,C1").path
    done = cli("export", whole, "--format", "run", "--member", "A", "--out", "own", cwd=tmp_path)
    assert done.stdout == "The run of member A is in own.\n"
    for source in (whole, tmp_path / "own"):
        page = clearing.export(source, "html", tmp_path / "page", member="A").files[0].read_text()
        assert ("Cancelled orders are not listed" in page, "13579" in page) == (True, False)


def test_it_needs_a_member_and_an_empty_place(saipem, tmp_path):
    assert cli("export", saipem.path, "--format", "run", "--out", tmp_path / "own").returncode == 2
    write(tmp_path / "own" / "notes.txt", "mine")
    assert "is not an empty folder" in refusal(clearing.export, saipem.path, "run", tmp_path / "own", member="01001")
