"""What `status` shows of a finding, an approval and a coming event, on the screen and in a browser."""

from datetime import date
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest

import clearing
from clearing.cli.main import main
from tests.browser import in_browser
from tests.support import D, book, event, refusal, write

pytestmark = pytest.mark.slow
FIRST, SECOND = date(2023, 3, 6), date(2023, 3, 7)


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """K was typed as 0.945 where the market applied 0.9, and the next evening has been refused for it."""
    folder = tmp_path_factory.mktemp("status")
    desk, classes, positions = folder / "desk", "ABC,option,ABC,100", "A,F,C1,1000,0\nB,C,C1,0,1000"
    event(desk, "k = 0.945", cum_date=FIRST)
    cum = book(folder / "cum", classes=classes, series="C1,ABC,option,2023-09-15,C,10,3.1", positions=positions)
    clearing.eod(desk, cum, FIRST)
    assert not clearing.status(desk, SECOND).needs_action
    series = "C1,ABC1,option,2023-09-15,C,9,2.8"
    ex = book(folder / "ex", classes="ABC1,option,ABC,111", series=series, positions=positions)
    assert "event_contradicted" in refusal(clearing.eod, desk, ex, SECOND)
    event(desk, "k = 0.5", id="<NEXT>", cum_date="2023-03-20").rename(desk / "events" / "next.toml")
    write(desk / "desk.toml", "approvals = 2")
    return desk


def test_a_finding_stands_beside_its_cash_even_after_that_has_settled(desk, capsys):
    """A pays 1000 × 3.1 × (100 − 106 × 0.945) = −527.00 on 8 March."""
    before, after = (clearing.status(desk, date(2023, 3, day)) for day in (8, 9))
    for payments in (before.cash, after.settled_in_question):
        assert (payments[0].amount, payments[0].in_question) == (D("-527.00"), ("event_contradicted",))
    assert (before.settled_in_question, after.cash) == ((), ())
    assert [main(["status", str(desk), "--date", "2023-03-08", *strict]) for strict in ([], ["--strict"])] == [0, 1]
    assert "IN QUESTION: event_contradicted" in capsys.readouterr().out


def test_the_page_in_a_browser(desk, tmp_path):
    clearing.status(desk, SECOND, page=tmp_path / "status.html")
    script = """
        const text = (id) => document.querySelector(id).innerText.replace(/\\s+/g, " ");
        return [text("#findings"), text("#approvals"), text("#coming"), document.querySelector("#evenings a").href,
            document.querySelector("#findings").getBoundingClientRect().top < 200,
            document.documentElement.scrollWidth <= innerWidth,
            performance.getEntriesByType("resource").length].join("|");
    """
    findings, approvals, coming, link, *layout = in_browser(tmp_path / "status.html", script, tmp_path).split("|")
    assert ["event_contradicted" in findings, "-527.00" in findings] == [True, True]
    assert "<NEXT>, due on 2023-03-20, has 0 of 2 approvals" in approvals
    assert "<NEXT> ABC coefficient pending" in coming
    assert layout == ["true", "true", "0"]
    assert "0.945" in Path(url2pathname(urlparse(link).path)).read_text()
