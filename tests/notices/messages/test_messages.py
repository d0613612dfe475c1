import tomllib
from datetime import date
from functools import cache

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import clearing
from tests.notices.drafts import drafted, from_text, replaced
from tests.notices.messages.made_up import MERGER, OTHER, RIGHTS, SPECIAL, SPLIT, Made, mt564, seev031, seev039
from tests.support import D, cli, refusal, shared, write

BOTH_FORMATS = pytest.mark.parametrize("written", [mt564, seev031])
ACTIONS = [
    (SPLIT, "split", {"shares_before": 1, "shares_after": 3}),
    (Made("SPLF", shares=("ADEX", 2, 1)), "split", {"shares_before": 1, "shares_after": 3}),
    (Made("SPLR", shares=("NEWO", 1, 10), receives=OTHER), "split", {"shares_before": 10, "shares_after": 1}),
    (Made("BONU", shares=("ADEX", 1, 20)), "bonus_issue", {"new": 1, "held": 20}),
    (Made("DVSE", shares=("NEWO", 21, 20)), "bonus_issue", {"new": 1, "held": 20}),
    (SPECIAL, "extraordinary_dividend", {"dividend": D("0.32")}),
    (Made("SHPR", "CASH", cash=("GRSS", "EUR", 2)), "capital_return", {"cash": 2}),
    (
        RIGHTS,
        "rights_issue",
        {"new": 3, "held": 16, "subscription_price": D("2.4")},
    ),  # ½ right a share, ⅜ share a right
    (MERGER, "merger", {"exchange_ratio": "74/149", "cash": D("0.9")}),
    (Made("CONV", shares=("NEWO", 26, 25), receives=OTHER), "conversion", {"exchange_ratio": D("1.04")}),
    (Made("MRGR", "CASH", cash=("OFFR", "EUR", 62)), "close_out", {"offer_price": 62}),
    (
        Made("BIDS", "CASH", cash=("OFFR", "EUR", 9), sought="12.5", choice="VOLU"),
        "partial_tender",
        {"offer_price": 9, "fraction": D("0.125")},
    ),
]
DOUBTFUL = [
    (SPLIT.but(code="SPLR"), "shares_after"),
    (SPLIT.but(ex_date="2027-05-16"), "cum_date"),
    (SPLIT.but(text="Subject to a vote"), "unread"),
    (SPLIT.but(cash=("GRSS", "EUR", 1)), "unread"),
    (SPLIT.but(choice="CHOS"), "unread"),
    (SPECIAL.but(cash=("GRSS", "USD", "1.2")), "fx_rate"),
    (SPECIAL.but(dividend="REIN"), "unread"),
    (Made("BONU", shares=("NEWO", 1, 20)), "new"),
    (Made("BONU", shares=("ADEX", 1, 20), receives=OTHER), "type"),
    (Made("SOFF", shares=("ADEX", 1, 5), receives=OTHER), "type"),
    (Made("TEND", "CASH", cash=("OFFR", "EUR", 9), choice="VOLU"), "type"),
    (Made("LIQU", "CASH"), "type"),
    (RIGHTS.but(rights=()), "new"),
    (MERGER.but(cash=()), "cash"),
]
KEYED_SPLIT = (
    'id = "8125"\ntype = "split"\nunderlying = "ALF"\ncum_date = 2027-05-14\ncontracts = ["option"]\n[terms]\n'
    "shares_before = 2\nshares_after = 6\n"
)


@cache
def schema(name):
    import xmlschema

    return xmlschema.XMLSchema(shared("messages", "seev", "xsd", f"{name}.xsd"))


@pytest.mark.slow
def test_the_made_up_messages_fit_the_schemas():
    for made, *_ in [*ACTIONS, *DOUBTFUL, (SPLIT.but(function="REPL"),)]:
        schema("seev.031.001.16").validate(seev031(made))
    schema("seev.031.001.11").validate(seev031(SPECIAL, 11))
    schema("seev.039.001.13").validate(seev039(SPLIT))


@BOTH_FORMATS
@pytest.mark.parametrize(("made", "kind", "terms"), ACTIONS)
def test_each_action(written, made, kind, terms, tmp_path):
    expected = {"id": "EV77", "type": kind, "cum_date": date(2027, 5, 14), "terms": terms}  # the Friday before
    assert from_text(tmp_path, written(made)) == expected


def test_the_rate_has_another_name_before_version_15(tmp_path):
    assert from_text(tmp_path, seev031(SPECIAL, 11))["terms"] == {"dividend": D("0.32")}


@BOTH_FORMATS
@pytest.mark.parametrize(("made", "key"), DOUBTFUL)
def test_what_a_message_does_not_settle_is_flagged(written, made, key, tmp_path):
    assert key in " ".join(from_text(tmp_path, written(made))["unresolved"]).split()


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        (":92F::GRSS//EUR0,32", ":92F::GRSS//EUR0,32\n:92F::GRSS//EUR0,32", "dividend"),
        (":17B::DFLT//Y", ":17B::DFLT//Y\n:92F::GRSS//EUR0,33", "dividend"),
        (":92F::GRSS//EUR0,32", ":92H::GRSS//EUR0,32/INDI", "dividend"),
        (":92F::GRSS//EUR0,32", ":92A::GRSS//32,", "dividend"),
        ("EUR0,32", "EUR032", "dividend"),
        (":98A::XDTE//20270517", ":98B::XDTE//UKWN", "cum_date"),
        ("XDTE", "EFFD", "cum_date"),
        ("PROC//COMP", "PROC//PREU", "unread"),
        ("CRDB//CRED", "CRDB//DEBT", "unread"),
        (":16S:CAOPTN", f":16R:SECMOVE\n:22H::CRDB//CRED\n:35B:ISIN {OTHER}\n:16S:SECMOVE\n:16S:CAOPTN", "unread"),
        (":22F::DIVI//SPEC", ":22F::DIVI//SPEC\n:22F::ESTA//LAPS", "unread"),
        ("CAEV//DVCA", "CAEV/MINE/DVCA", "type"),
        ("ALFA SPA", "ALFA SPA\n:16R:FIA\n:94B::PLIS//EXCH/XTSE\n:16S:FIA", "rulebook"),
    ],
)
def test_a_field_that_casts_doubt_is_flagged(old, new, key, tmp_path):
    assert key in " ".join(from_text(tmp_path, replaced(mt564(SPECIAL), old, new))["unresolved"]).split()


@BOTH_FORMATS
def test_a_replacement_names_the_first_draft(written, tmp_path):
    values = from_text(tmp_path, written(SPLIT.but(function="REPL", reference="M2")))
    assert (values["id"], values["replaces"]) == ("EV77/M2", "EV77")


@pytest.mark.parametrize(
    "text", [mt564(SPLIT.but(function="WITH", reference="WITH")), seev039(SPLIT)], ids=["mt", "seev"]
)
def test_a_withdrawal(text, tmp_path):
    assert from_text(tmp_path, text) == {"id": "EV77/WITH", "type": "withdrawal", "replaces": "EV77"}
    checked = clearing.notice(tmp_path / "notice.txt", check=write(tmp_path / "e.toml", KEYED_SPLIT))
    assert "withdraws" in checked.differences[0]
    clearing.notice(tmp_path / "notice.txt", out=tmp_path / "w.toml")
    assert clearing.notice(tmp_path / "notice.txt", check=tmp_path / "w.toml").differences == ()
    live = clearing.notice(write(tmp_path / "m", mt564(SPLIT)), check=tmp_path / "w.toml")
    assert live.differences[0].startswith('type: the event has "withdrawal"')


@pytest.mark.parametrize("text", [mt564(SPLIT.but(function="CANC")), seev039(SPLIT, "PROC")], ids=["mt", "seev"])
def test_a_message_sent_in_error_is_no_sure_withdrawal(text, tmp_path):
    assert from_text(tmp_path, text)["unresolved"]


@BOTH_FORMATS
def test_a_message_is_a_second_source(written, tmp_path):
    message = write(tmp_path / "m", written(SPLIT))
    checked = clearing.notice(message, check=write(tmp_path / "e.toml", KEYED_SPLIT))
    assert (checked.differences, checked.unchecked) == ((), ("id", "underlying", "contracts"))
    for old, new, key in (("= 6", "= 4", "terms.shares_"), ("05-14", "05-17", "cum_date")):
        wrong = write(tmp_path / "e.toml", replaced(KEYED_SPLIT, old, new))
        assert clearing.notice(message, check=wrong).differences[0].startswith(key)


def test_an_ordinary_dividend_still_shows_what_was_not_read(tmp_path):
    draft = clearing.notice(write(tmp_path / "m", replaced(mt564(SPECIAL), "DIVI//", "DIVX//")))
    assert not draft.is_event
    assert "DIVX//SPEC" in draft.to_do[1]


def test_an_ordinary_dividend_calls_for_no_adjustment(tmp_path):
    message = write(tmp_path / "m", mt564(SPECIAL.but(dividend="FINL")))
    done = cli("notice", message, "--out", tmp_path / "e.toml")
    assert (done.returncode, (tmp_path / "e.toml").exists()) == (0, False)
    assert "calls for no adjustment" in done.stderr
    assert "no adjustment" in clearing.notice(message, check=write(tmp_path / "e.toml", KEYED_SPLIT)).differences[0]


@pytest.mark.parametrize(
    "name",
    [
        *(
            f"mt564/prowide-{name}.fin"
            for name in ("Issue41-DVCA", "MT564ParserTest-DVCA", "MT564Test-EXWA", "SystemMessageTest-DVCA")
        ),
        *(
            f"seev/{name}.xml"
            for name in ("dtcc-envelope-INTR-REPL", "plain-envelope-INTR-REPL", "iso-mdr-031-DVOP-NEWM")
        ),
    ],
)
def test_samples_that_call_for_no_adjustment(name):
    draft = clearing.notice(shared("messages", name))
    assert (draft.is_event, tomllib.loads(draft.text)) == (False, {})


def test_samples_of_a_rights_distribution_and_a_withdrawal():
    values = drafted(shared("messages", "mt564", "prowide-MT564ParserTest-RHDI.fin"))
    assert (values["type"], values["terms"]) == (
        "rights_issue",
        {"subscription_price": D("6.6"), "cash_currency": "AUD"},
    )
    assert {"cum_date", "new", "held", "fx_rate"} < set(values["unresolved"])
    assert drafted(shared("messages", "seev", "iso-mdr-039-DVOP-WITH.xml"))["replaces"] == "DIVGLAX123"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><CorpActnNtfctn>&b;</CorpActnNtfctn>', "XML entities"),
        ("<CorpActnNtfctn>" + "<a>" * 100, "nested"),
        (seev031(SPLIT) + " " * 300_000, "past the limit"),
        (seev031(SPLIT) * 2, "several messages"),
        (mt564(SPLIT) * 2, "several messages"),
        (mt564(SPLIT).replace("I564", "I566"), "MT566"),
        (mt564(SPLIT).replace(":92D", "92D"), "no field"),
        (mt564(SPLIT).replace(":22F::CAEV//SPLF\n", ""), "event code"),
        ('<?xml version="1.0"?><AppHdr/>', "no seev.031"),
    ],
    ids=range(9),
)
def test_refusals(text, reason, tmp_path):
    assert reason in refusal(clearing.notice, write(tmp_path / "m", text.encode()))


TEXTS = st.sampled_from([written(made) for written in (mt564, seev031) for made in (SPLIT, SPECIAL, RIGHTS, MERGER)])
SEEDED = settings(
    max_examples=200, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)


@pytest.mark.slow
@SEEDED
@given(text=TEXTS, data=st.data())
def test_a_cut_message_is_refused(text, data, tmp_path):
    with pytest.raises(clearing.InputError):
        from_text(tmp_path, text[: data.draw(st.integers(0, len(text) - 1))])


@pytest.mark.slow
@SEEDED
@given(text=TEXTS, data=st.data())
def test_an_altered_message_is_refused_or_flagged_or_says_the_same(text, data, tmp_path):
    """No digit is put in and none taken out, since that makes another sound message."""
    sound = from_text(tmp_path, text)
    at = data.draw(st.sampled_from([place for place, character in enumerate(text) if not character.isdigit()]))
    junk = data.draw(st.text("AZx/:,.<>&{}- \né", max_size=3))
    try:
        draft = clearing.notice(write(tmp_path / "m", (text[:at] + junk + text[at + 1 :]).encode()))
    except clearing.InputError:
        return
    values = tomllib.loads(draft.text, parse_float=D)
    assert values.get("unresolved") or values | {"id": "EV77"} == sound


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("-}", "-}{5:{CHK:123456789ABC}}\x03     "),
        ("{1:", "\x01{1:"),
        (":20C::CORP", ":28E:00001/ONLY\n:20C::CORP"),
        (":98A::XDTE//20270517", ":98E::XDTE//20270517090000/01"),
        (":98A::XDTE//20270517", ":98E::XDTE//20270517000000,000/0530"),
        (":98A::XDTE//20270517", ":98E::XDTE//20270517093000/N04"),
    ],
)
def test_other_valid_forms_of_an_mt564(old, new, tmp_path):
    draft = from_text(tmp_path, replaced(mt564(SPLIT), old, new))
    assert (draft["cum_date"], "unresolved" in draft) == (date(2027, 5, 14), False)


@pytest.mark.parametrize("time", ["230000/00", "190000/N04", "010000/09"])
def test_an_ex_date_whose_zone_may_change_the_day_is_open(time, tmp_path):
    text = replaced(mt564(SPLIT), ":98A::XDTE//20270517", f":98E::XDTE//20270518{time}")
    assert from_text(tmp_path, text)["unresolved"] == ["cum_date"]


@pytest.mark.parametrize(("page", "unread"), [("1/ONLY", 0), ("1/MORE", 1), ("00011/LAST", 1)])
def test_the_page_number_of_an_ordinary_dividend(page, unread, tmp_path):
    text = replaced(mt564(SPECIAL.but(dividend="FINL")), ":20C::CORP", f":28E:{page}\n:20C::CORP")
    assert len(clearing.notice(write(tmp_path / "m", text)).to_do) == 1 + unread


@BOTH_FORMATS
def test_a_special_dividend_that_may_be_reinvested_is_still_special(written, tmp_path):
    draft = from_text(tmp_path, written(SPECIAL.but(code="DRIP")))
    assert (draft["type"], draft["terms"]) == ("extraordinary_dividend", {"dividend": D("0.32")})
    assert not clearing.notice(write(tmp_path / "m", written(SPECIAL.but(code="DRIP", dividend="REGR")))).is_event


def test_whether_an_ordinary_dividend_is_adjusted_depends_on_the_venue(tmp_path):
    interim = mt564(SPECIAL.but(dividend="INTE", cash=("GRSS", "INR", "2.5"), ex_date="2026-02-13"))

    def listed_on(market):
        return replaced(interim, ":16R:ACCTINFO", f":16R:FIA\n:94B::PLIS//EXCH/{market}\n:16S:FIA\n:16R:ACCTINFO")

    draft = from_text(tmp_path, listed_on("XNSE"))
    assert (draft["cum_date"], draft["terms"]) == (date(2026, 2, 12), {"dividend": D("2.5")})
    assert "no adjustment at OCC." in clearing.notice(write(tmp_path / "m", listed_on("XNYS"))).to_do[0]
    assert "listed at NSE are adjusted" in clearing.notice(write(tmp_path / "m", interim)).to_do[0]
