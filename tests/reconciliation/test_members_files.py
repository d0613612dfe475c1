"""What a member reconciles with and against: its pack, net quantities, currencies, totals and baskets. All made up."""

import shutil
from functools import cache

import pytest

import clearing
from tests.sampling import sample
from tests.support import D, cli, doubts, event, refusal, run, write

pytestmark = pytest.mark.slow

FLAT = "member,account,class_symbol,kind,expiry,put_call,strike,lot,"
# K = 0.9: strike 9, lot 556. A contract's differential is price × (lot − ex lot × 0.9): −0.40 for 500, 0.10 for 100.
OPTION, FUTURE, OTHER = (
    "ABC1,option,2024-09-20,C,9,556",
    "ABC1,future,2024-09-20,,,556",
    "XYZ,option,2024-09-20,P,4,100",
)
ITEM = "Trasferim.Contante/Buy-in"


@pytest.fixture(scope="module")
def evening(tmp_path_factory):
    """Member 01001 pays EUR 3.50 and receives USD 2.00."""
    return run(
        tmp_path_factory.mktemp("evening"),
        classes="class_symbol,kind,underlying,lot,currency\n"
        "ABC,option,ABC,500,EUR\nABC,future,ABC,500,EUR\nABCU,option,ABC,100,USD\nXYZ,option,XYZ,100,EUR",
        series="C1,ABC,option,2024-09-20,C,10,1.25\nF1,ABC,future,2024-09-20,,,10.5\n"
        "U1,ABCU,option,2024-09-20,C,11,2\nX1,XYZ,option,2024-09-20,P,4,0.3",
        positions="01001,F,C1,9,2\n01001,F,F1,0,3\n01001,F,U1,10,0\n01001,F,X1,1,0\n02002,C,C1,0,7",
    ).path


def mine(folder, option=OPTION, member="01001"):
    rows = (f"{option},7", f"{FUTURE},-3", "ABCU1,option,2024-09-20,C,9.9,111,10", f"{OTHER},1")
    return write(folder / "mine.csv", f"{FLAT}net\n" + "".join(f"{member},F,{row}\n" for row in rows))


def causes(ours, theirs):
    return set(clearing.reconcile(ours, theirs).breaks["cause"])


@pytest.mark.parametrize(
    ("form", "lang"), sample([("csv", "en"), ("csv", "it"), ("xlsx", "en"), ("xlsx", "it"), ("run", "en")], one_in=3)
)
def test_a_pack_reconciles_by_itself(form, lang, evening, tmp_path):
    clearing.export(evening, form, pack := tmp_path / "pack", member="01001", lang=lang)
    pack = pack / "reports.xlsx" if form == "xlsx" else pack
    result = clearing.reconcile(pack, mine(tmp_path))
    assert (result.breaks.height, result.warnings, result.fields) == (0, (), ("net", "class_symbol", "strike", "lot"))
    assert causes(pack, mine(tmp_path, "ABC2,option,2024-09-20,C,8.1,618")) == {"adjusted_twice"}
    assert causes(pack, write(tmp_path / "cash.csv", "member,isin,amount\n01001,C1,3.50\n01001,U1,2\n")) == {
        "wrong_sign"
    }
    assert clearing.reconcile(pack, evening).breaks.is_empty()


def test_a_pack_that_was_changed_is_refused(evening, tmp_path):
    clearing.export(evening, "csv", pack := tmp_path / "pack", member="01001")
    write(pack / "rp_mc10.csv", (pack / "rp_mc10.csv").read_text().replace("-3.50", "-3.40"))
    assert "its cash does not add up to its RP-MS11" in refusal(clearing.reconcile, pack, mine(tmp_path))
    (pack / "events.csv").unlink()
    assert "is a pack without events.csv" in refusal(clearing.reconcile, pack, mine(tmp_path))
    assert "is not a run folder" in refusal(clearing.reconcile, mine(tmp_path), mine(tmp_path))


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("member,account,currency,amount\n01001,F,EUR,-3.50\n01001,F,USD,2", set()),
        ("member,currency,amount\n01001,EUR,-3.50\n01001,USD,2\n02002,EUR,3.50", set()),
        ("member,account,currency,amount\n01001,F,EUR,-1.50", {"currency"}),
        ("member,account,amount\n01001,F,-1.50", {"currency"}),
        ("member,account,amount\n02002,C,3.50", set()),
        ("member,account,currency,amount\n01001,F,EUR,2\n01001,F,USD,-3.50", {"currency"}),
        ("member,account,currency,amount\n01001,F,EUR,3.50\n01001,F,USD,-2", {"wrong_sign"}),
        ("member,account,isin,currency,amount\n01001,F,C1,EUR,-3.50\n01001,F,U1,EUR,2", {"currency"}),
        ("member,account,isin,amount\n01001,F,C1,-3.50\n01001,F,U1,2", set()),
        ("member,settlement_date,amount\n02002,2024-06-18,3.50", set()),
        ("member,settlement_date,amount\n02002,2024-06-17,3.50", {"settlement_date"}),
        (f"member,item,amount\n02002,{ITEM},3.50\n02002,Premi,900", set()),
        ("member,settlement_date,amount\n02002,2024-06-17,3\n02002,,0.50", {"settlement_date"}),
        ("member,settlement_date,amount\n02002,2024-06-18,3\n02002,,0.50", set()),
        ("member,isin,amount\n01001,C1,-3.50\n01001,U1,€2", {"currency"}),
        ("member,isin,amount,currency\n01001,C1,-3.50 EUR,\n01001,U1,$2,USD", set()),
        ("member,isin,amount,D/C\n01001,C1,3.50,D\n01001,U1,2,C", set()),
        ("member,isin,amount,segno\n01001,C1,-3.50,-\n01001,U1,2,+", set()),
        ("member,isin,amount,segno\n01001,C1,-3.50,A\n01001,U1,2,V", set()),
        ("member,amount,Dare/Avere\n02002,3.50,Dare", {"wrong_sign"}),
        ("member,item,amount\n02002,Chiusura a fair value,3.50", {"missing", "unexpected"}),
    ],
)
def test_cash_by_currency_day_and_item(lines, expected, evening, tmp_path):
    assert causes(evening, write(tmp_path / "cash.csv", lines + "\n")) == expected


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        ("member,isin,amount,sign\n01001,C1,-3.50,credit", 'cash.csv:2: amount -3.5 is marked "credit"'),
        ("member,isin,amount,sign\n01001,C1,3.50,D\n01001,U1,2,X", 'cash.csv:3: amount 2 is marked "X"'),
        ("member,isin,amount,currency\n01001,U1,€2,USD", 'is marked €, but its currency is "USD"'),
        ("member,isin,amount,currency\n01001,C1,-$3.50,EUR", 'is marked $, but its currency is "EUR"'),
    ],
)
def test_cash_that_contradicts_itself_is_refused(lines, told, evening, tmp_path):
    assert told in refusal(clearing.reconcile, evening, write(tmp_path / "cash.csv", lines + "\n"))


def test_a_blank_among_stated_cells_is_named(evening, tmp_path):
    theirs = write(tmp_path / "cash.csv", "member,isin,amount,currency\n01001,C1,-3.50,EUR\n01001,U1,2,\n")
    assert clearing.reconcile(evening, theirs).warnings == ("cash.csv:3: currency is blank, so it is not compared.",)


def test_exported_cash_is_read_as_cash(evening, tmp_path):
    closing = run(tmp_path, "[terms.fair_values]\nC1 = 1.5\nF1 = 11", type="close_out").path
    for ours, file in ((evening, "rp_mc10.csv"), (closing, "close_outs.csv")):
        clearing.export(ours, "csv", pack := tmp_path / file.removesuffix(".csv"))
        result = clearing.reconcile(ours, pack / file)
        assert (result.compared, result.breaks.height, result.warnings) == ("list of differentials", 0, ())


def test_deliveries_and_deposits_are_compared_if_the_book_has_them(tmp_path):
    ours = run(tmp_path, deposits="B,C,ABC,500", deliveries="A,F,ABC,C,10,500,2024-06-13,1,0").path
    result = clearing.reconcile(ours, ours / "after")
    assert (result.breaks.height, result.fields[-2:]) == (0, ("deliveries", "deposits"))

    theirs = shutil.copytree(ours / "after", tmp_path / "theirs")
    for name in ("deliveries", "deposits"):
        (theirs / f"{name}.parquet").unlink()
    beside = {m: clearing.reconcile(ours, theirs, member=m).not_compared[-1] for m in "AB"}
    assert beside == {"A": "deliveries", "B": "deposits"}

    # A pending delivery keeps its cum terms, but the member has adjusted it.
    write(theirs / "deliveries.csv", (tmp_path / "book" / "deliveries.csv").read_text().replace("10,500", "9,556"))
    write(theirs / "deposits.csv", "member,account,class_symbol,shares\nB,C,ABC1,400\n")
    assert set(
        clearing.reconcile(ours, theirs).breaks.select("description", "field", "difference", "cause").rows()
    ) == {
        ("delivery ABC C 10 lot 500 2024-06-13", "exercised", "-1", "missing"),
        ("delivery ABC C 9 lot 556 2024-06-13", "exercised", "1", "unexpected"),
        ("deposit ABC1", "shares", "-100", "quantity"),
    }


def test_the_settlement_type_is_compared(evening, tmp_path):
    header, *rows = mine(tmp_path).read_text().splitlines()
    rows = [f"{row},{'cash' if OPTION in row else 'physical'}" for row in rows]
    result = clearing.reconcile(evening, write(tmp_path / "theirs.csv", "\n".join([f"{header},settlement", *rows])))
    assert result.breaks.select("field", "expected", "actual", "cause").rows() == [
        ("settlement", "physical", "cash", "settlement_type")
    ]


def test_the_exported_totals_reconcile(evening, tmp_path):
    clearing.export(evening, "csv", tmp_path, lang="it")
    for name in ("rp_ms11", "rp_ms12"):
        result = clearing.reconcile(evening, tmp_path / f"{name}.csv")
        assert (result.breaks.height, result.fields) == (0, ("amount", "currency", "settlement_date"))


def test_a_code_that_lost_its_zeros_is_named(evening, tmp_path):
    done = cli("reconcile", evening, mine(tmp_path, member="1001"))
    assert (done.returncode, "member 1001 is not in the run, but 01001 is" in done.stderr) == (0, True)
    assert "Not compared: long, short, settlement_price, underlying, deliverable, currency" in done.stdout
    stranger = clearing.reconcile(evening, mine(tmp_path, member="01010"))
    assert set(stranger.breaks["cause"]) == {"unexpected"}
    assert "the run has no member 01010. Did you mean 01001?" in stranger.warnings[0]


def test_what_a_contract_delivers_is_compared(tmp_path):
    ours = run(tmp_path, "[terms.basket]\nABC = 1\nNEWCO = 0.1", type="basket").path
    corrected = event(tmp_path, "[terms.basket]\nNEWCO = 1\nABC = 1", type="basket", id="E2")
    breaks = clearing.reconcile(ours, clearing.run(tmp_path / "book", corrected, tmp_path / "other").path).breaks
    assert set(breaks.select("field", "expected", "actual", "cause").rows()) == {
        ("deliverable", "1 ABC + 0.1 NEWCO", "1 ABC + 1 NEWCO", "deliverable")
    }
    clearing.export(ours, "xlsx", tmp_path / "pack", member="A", lang="it")
    assert causes(tmp_path / "pack", ours) == set()
    assert causes(tmp_path / "pack", tmp_path / "other") == {"deliverable"}
    (shutil.copytree(ours / "after", tmp_path / "theirs") / "deliverables.parquet").unlink()
    result = clearing.reconcile(ours, tmp_path / "theirs")
    assert "deliverable" in result.not_compared
    assert "gives no deliverable, which tonight's events changed" in doubts(result)[0]


@pytest.fixture(scope="module")
def run_once(tmp_path_factory):
    @cache
    def run_of(type, body):
        return run(tmp_path_factory.mktemp("method"), body, type=type, positions="A,F,C1,7,0")

    return run_of


@pytest.mark.parametrize(
    ("type", "body", "terms", "cause"),
    [
        ("merger", '[terms]\nnew_underlying = "NEW"\nexchange_ratio = 0.5', "ABC1,NEW,20,250,7", None),
        ("merger", '[terms]\nnew_underlying = "NEW"\nexchange_ratio = 0.5', "ABC1,ABC,20,250,7", "deliverable"),
        ("rename", '[terms]\nnew_underlying = "NEW"\n[classes]\nABC = "NEW"', "ABC,ABC,10,500,7", "not_adjusted"),
        ("rename", '[terms]\nnew_underlying = "NEW"\n[classes]\nABC = "NEW"', "ABC,NEW,10,500,7", "stale_class"),
        ("split", 'rulebook = "occ"\n[terms]\nshares_before = 1\nshares_after = 2', "ABC,ABC,5,500,7", "not_adjusted"),
        ("split", 'rulebook = "occ"\n[terms]\nshares_before = 1\nshares_after = 2', "ABC,ABC,5,1000,7", "other_method"),
    ],
)
def test_other_methods(type, body, terms, cause, run_once, tmp_path):
    ours = run_once(type, body)
    header = "member,account,kind,expiry,put_call,class_symbol,underlying,strike,lot,quantity"
    theirs = write(tmp_path / "theirs.csv", f"{header}\nA,F,option,2024-09-20,C,{terms}\n")
    assert causes(ours.path, theirs) == {cause} - {None}


@pytest.fixture(scope="module")
def reissued(tmp_path_factory):
    """K = 0.9 cost A 7 × 1.25 × (500 − 556 × 0.9) = −3.50. K = 0.7 pays it 7 × 1.25 × (500 − 714 × 0.7) = 1.75."""
    folder = tmp_path_factory.mktemp("reissued")
    clearing.export(run(folder).path, "run", folder / "first", member="A")
    clearing.run(folder / "book", event(folder, "k = 0.7"), folder / "run", replace=True)
    return folder


@pytest.mark.parametrize("form", ["run", "csv", "xlsx"])
def test_a_members_correction_has_its_sign_whichever_side_is_the_later(form, reissued, tmp_path):
    clearing.export(reissued / "run", form, tmp_path / "later", member="A")
    result = clearing.reconcile(tmp_path / "later", reissued / "first")
    assert (result.replaced.name, [each.correction for each in result.corrections]) == ("first", [D("5.25")])


@pytest.mark.parametrize("form", ["run", "csv"])
def test_agreeing_with_a_replaced_run_draws_a_warning(form, reissued, tmp_path):
    clearing.export(reissued / "run.replaced-1", form, tmp_path / "old", member="A")
    result = clearing.reconcile(tmp_path / "old", write(tmp_path / "cash.csv", "member,amount\nA,-3.50\n"))
    assert result.breaks.is_empty()
    assert "was REPLACED by a later run" in result.warnings[0]


def test_a_pack_against_the_run_that_replaces_it_gives_that_members_correction(reissued, tmp_path):
    clearing.export(reissued / "run.replaced-1", "csv", tmp_path / "pack", member="A")
    (correction,) = clearing.reconcile(tmp_path / "pack", reissued / "run").corrections
    assert (correction.member, correction.settled, correction.due) == ("A", D("-3.50"), D("1.75"))


def test_two_members_own_runs_are_not_compared(reissued, tmp_path):
    clearing.export(reissued / "run", "run", tmp_path / "b", member="B")
    assert "member B cannot be compared" in refusal(clearing.reconcile, reissued / "first", tmp_path / "b")
