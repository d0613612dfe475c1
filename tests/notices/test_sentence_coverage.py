"""The promise: whatever is put into a notice, its draft is right or flagged."""

import random
import re
from datetime import date

import pytest

import clearing
from clearing.notices.prose.document import Document
from clearing.notices.prose.scanned_notice import PHRASES, ScannedNotice
from clearing.notices.prose.sentence_coverage import SentenceCoverage, sentence_types
from clearing.notices.venues import default_venue
from tests.notices.drafts import MADE_UP, changed, drafted, from_text, replaced
from tests.sampling import FULL
from tests.support import DEMO, D, refusal, shared, write

REAL = ["kpn-2013.txt", "saipem-2022.txt", "santander-2017.txt", "santander-2017-ocr.txt", "stellantis-2021.txt"]
KNOWN = [*REAL, "dividend.txt", "second_step.txt", "reverse_split.txt", "bonus.txt"]
CLAUSES = [
    "The board has thought better of it.",
    "Il consiglio ha fatto marcia indietro.",
    "Weeklies keep their present terms.",
    "Le scadenze oltre dicembre restano com'erano.",
    "Everything hinges on Tuesday's vote.",
    "Manca ancora il via libera della Banca d'Italia.",
    "The amount is provisional.",
    "L'importo si intende al netto della ritenuta.",
    "Half of it is paid in scrip.",
    "The figures are in Swiss currency.",
    "Puts are treated differently.",
    "Open positions will be doubled.",
    "I contratti saranno chiusi d'ufficio.",
    "Orders and contracts will be cancelled.",
    "La rettifica incide sul lotto.",
    "Pcum = price ex rights",
    "Disregard the above.",
    "QUESTO AVVISO È UNA BOZZA",
    "The date slips by a week.",
    "K is capped at 0.95.",
    "Il lotto resta quello di prima.",
    "The contracts will be deleted.",
    "Le serie saranno cancellate.",
    "The lot is multiplied by K.",
    "I prezzi sono divisi per K.",
    "Settlement prices are rounded to two decimals.",
    "Il lotto è arrotondato alla seconda cifra decimale.",
    "The adjustment is made on 3 January 2030.",
    "Early exercise is suspended on 3 January 2030.",
    "The dividend is ordinary.",
    "Aex = lot x K",
    "not",
    "non",
    "only",
    "tranne le settimanali",
    ", barring a veto,",
    ", se l'assemblea approva,",
    "expiring in December",
    "con scadenza 2031",
    "per ADR",
    "ogni dieci azioni",
    "in thousands",
    "in azioni",
    "and a share",
    "di risparmio",
    "European-style",
    "held by market makers",
    "(indicative)",
    "less 26%",
    "or later",
    "twice",
]


def known(name):
    return (shared("notices", name) if name in REAL else MADE_UP / name).read_text(encoding="utf-8")


def is_flagged(folder, text):
    try:
        return bool(from_text(folder, text).get("unresolved"))
    except clearing.InputError:
        return True


@pytest.mark.slow
@pytest.mark.parametrize("name", KNOWN)
def test_a_clause_that_changes_the_meaning_is_flagged_wherever_it_stands(name, tmp_path):
    text, chance = known(name), random.Random(name)
    assert not is_flagged(tmp_path, text)
    spaces = [space.start() for space in re.finditer(r"(?<=\S)\s", text)]
    ends = [stop.end() for stop in re.finditer(r"\w\w\.(?=\s)", text)]
    tried = [(clause, chance.choice(chance.choice((spaces, ends)))) for clause in CLAUSES]
    if name in REAL and not FULL:
        # Real notices are long, so by default each clause goes into one of them, and into every made-up notice.
        tried = tried[REAL.index(name) :: len(REAL)]
    passed = [
        f"{text[at - 30 : at]} [{clause}]"
        for clause, at in tried
        if not is_flagged(tmp_path, f"{text[:at]} {clause}{text[at:]}")
    ]
    assert passed == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (
            "The stock options and the stock futures with open interest",
            "The stock options with open interest and the stock futures",
        ),
        (
            "Plast = € 23.400.",
            "Plast = € 23.400. The stock options are adjusted at the close of trading on May 15th, 2026.",
        ),
        ("EUR 1.15 a share,", "EUR 1.15 a share and a special dividend of EUR 1.15,"),
        ("EUR 1.15 a share,", "EUR 1.15 a share and a share,"),
        ("EUR 1.15 a share,", "EUR 1.15 a share, plus € 0.10 in cash,"),
        ("EUR 1.15 a share,", "EUR 1.15 a share and a stock split,"),
        ("Plast = € 23.400.", "Plast = € 23.400. Officine Vespero pays an additional special dividend of EUR 1.15."),
        ("Plast = € 23.400.", "Plast = € 23.400. The special dividend is ordinary."),
        ("Plast = € 23.400.", "Plast = € 23.400. All series are adjusted."),
        ("OFFICINE VESPERO", "OFFICINE VESPERO deal scrapped"),
        ("OFFICINE VESPERO", "OFFICINE VESPERO Bozza"),
        ("The new series", "From 25 May 2026 the new series"),
        ("Plast = € 23.400.", 'Plast = € 23.400. Adjusted series get a new ISIN code with a final "W".'),
        ("Plast = € 23.400.", "Plast = € 23.400. L'ammontare sarà liquidato il 20 maggio."),
    ],
)
def test_known_words_that_say_something_else_are_flagged(old, new, tmp_path):
    assert drafted(changed(tmp_path, "dividend.txt", old, new))["unresolved"]


@pytest.mark.parametrize(
    "sentence",
    [
        "For more information, contact info@example.com.",
        "Resting orders will be cancelled.",
        "Settlement prices are rounded to four decimals.",
        "Early exercise is suspended on 15 May 2026.",
        "L'ammontare sarà liquidato il 19 maggio.",
    ],
)
def test_boilerplate_that_fits_the_rulebook_needs_no_clearing(sentence, tmp_path):
    assert "unresolved" not in from_text(tmp_path, f"{known('dividend.txt')}\n{sentence}")


@pytest.mark.parametrize(
    ("name", "pairs", "expected"),
    [
        (
            "kpn-2013.txt",
            ("KPN", "Banca Monte dei Colli", "1,06", "12,5", "1.06", "12.5", "25 aprile", "24 aprile", "25th", "24th"),
            {"cum_date": date(2013, 4, 24), "terms": {"new": 2, "held": 1, "subscription_price": D("12.5")}},
        ),
        (
            "stellantis-2021.txt",
            (
                "Stellantis",
                "Prima Tessile Lombarda",
                "STELLANTIS",
                "PRIMA TESSILE LOMBARDA",
                "0,32",
                "1,125",
                "0.32",
                "1.125",
                "500",
                "2500",
            ),
            {"terms": {"dividend": D("1.125")}, "standard_lots": {"future": 2500, "dividend_future": 10000}},
        ),
        ("stellantis-2021.txt", ("Stellantis", "B2B", "STELLANTIS", "B2B", "12256", "731"), {"id": "731"}),
        (
            "santander-2017.txt",
            ("Banco", "Crédit", "Santander", "Léman", "BANCO", "CRÉDIT", "SANTANDER", "LÉMAN", "2017", "2023"),
            {"id": "Crédit Léman-2023-07-05"},
        ),
        (
            "santander-2017-ocr.txt",
            ("Banco", "Gruppo", "Santander", "D'Orsa", "BANCO", "GRUPPO", "SANTANDER", "D'ORSA"),
            {"series": "open_interest"},
        ),
        (
            "saipem-2022.txt",
            ("SAIPEM", "NAVI ETNEE", "SPM", "NVE", "21 ", "1.000 ", "21×", "1.000×", "21/K", "1.000/K"),
            {
                "underlying": "NVE",
                "expect_lot": 1000,
                "delivery_classes": {"NVE1": "NVEA", "NVE2": "NVEB", "NVE3": "NVEC"},
            },
        ),
        (
            "saipem-2022.txt",
            ("SAIPEM", "ORO", "SPM", "ORO"),
            {"classes": {"ORO1": "ORO2", "ORO2": "ORO3", "ORO3": "ORO4", "2ORO1": "2ORO2"}},
        ),
    ],
)
def test_real_notices_with_other_names_and_figures_need_no_clearing(name, pairs, expected, tmp_path):
    values = from_text(tmp_path, replaced(known(name), *pairs))
    assert {key: values.get(key) for key in (*expected, "unresolved")} == expected | {"unresolved": None}


def test_an_unread_sentence_is_quoted_stops_a_run_and_fails_the_check(tmp_path):
    text = (DEMO / "stellantis" / "notice.txt").read_text(encoding="utf-8")
    notice = write(tmp_path / "n.txt", replaced(text, "Stellantis pays", "Weeklies are spared. Stellantis pays"))
    draft = clearing.notice(
        notice, underlying="STLA", out=tmp_path / "e.toml", check=DEMO / "stellantis" / "event.toml"
    )
    assert "# UNREAD, line 12 (it holds words that no rule knows): “Weeklies are spared.”" in draft.text
    assert "unread line 12" in refusal(clearing.k, write(tmp_path / "e.toml", draft.text + "cum_price = 15.262"))
    assert draft.differences == ("line 12 is unread, and it holds words that no rule knows: “Weeklies are spared.”",)
    assert "not in the notice" not in draft.text + "".join(draft.to_do)
    assert "cum_price is not in the notice: fill it in." in clearing.notice(DEMO / "stellantis" / "notice.txt").to_do


@pytest.mark.parametrize("phrase", PHRASES, ids=lambda phrase: phrase.example)
def test_each_phrase_matches_its_example(phrase):
    reading = ScannedNotice(Document(f"Società: Alfa\n{phrase.example}"))
    assert reading.find(phrase.key)
    assert phrase.regex.search(reading.masked)


@pytest.mark.parametrize("kind", sentence_types(), ids=lambda kind: kind.name)
def test_each_type_of_sentence_accounts_for_its_example(kind):
    reading = ScannedNotice(Document(f"IDEM Società: Alfa\nSocietà: Alfa\n{kind.example}"))
    reading.use(*(mention.key for mention in reading.mentions))
    coverage = SentenceCoverage(reading, default_venue().rules_on(None), date(2027, 4, 16), ["future"], None)
    assert coverage.type_of(reading.document.line_starts[2], len(reading.masked)) == kind


def test_the_check_does_not_pass_over_keys_that_no_notice_gives(tmp_path):
    def checked(line):
        event = write(tmp_path / "e.toml", f"{line}\n" + (DEMO / "stellantis/event.toml").read_text(encoding="utf-8"))
        return clearing.notice(DEMO / "stellantis/notice.txt", underlying="STLA", check=event)

    assert "method" in checked('method = "lot"').unchecked
    assert "fx_rates.USD" in checked("fx_rates = { USD = 1.1 }").unchecked
    assert checked('only_classes = ["2STLA"]').differences == (
        'only_classes: the event has ["2STLA"], but the notice has none.',
    )
