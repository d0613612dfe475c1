"""Figures that exchanges published, each reproduced through a real run."""

import json

import pytest

import clearing
from tests.support import ROOT, D, read_csv, rows, shared
from tests.venues.shared_run import Case, SharedRun

CASES = json.loads((ROOT / "tests" / "published.json").read_text())


def as_case(case):
    published = case["published"]
    lots = published.get("lots") or [["100", None]]
    strikes, prices = published.get("strikes", []), published.get("future_prices", [])
    classes = [f"@L{chr(65 + n)},{kind},@,{cum}" for n, (cum, _) in enumerate(lots) for kind in ("option", "future")]
    series = [f"@O{n},@LA,option,2031-12-19,C,{cum},1" for n, (cum, _) in enumerate(strikes)]
    series += [f"@P{n},@LA,future,2031-12-19,,,{cum}" for n, (cum, _) in enumerate(prices)]
    series += [
        f"@LO{n},@L{chr(65 + n)},option,2031-12-19,P,1000,1\n@LF{n},@L{chr(65 + n)},future,2031-12-19,,,1"
        for n in range(len(lots))
    ]
    body = f'rulebook = "{case["rulebook"]}"\n' + (f"k = {published['k']}\n" if case["type"] == "coefficient" else "")
    body += "[terms]\n" + "".join(f'{name} = "{value}"\n' for name, value in case["terms"].items())
    return Case(case["type"], body, "\n".join(classes), "\n".join(series), "A,F,@LO0,1,0")


@pytest.fixture(scope="module")
def evening(tmp_path_factory):
    return SharedRun(tmp_path_factory.mktemp("published"), {case["id"]: as_case(case) for case in CASES})


@pytest.fixture(scope="module")
def example_run(tmp_path_factory):
    example = shared("example")
    return clearing.run(example / "book", example / "event.toml", tmp_path_factory.mktemp("example") / "run")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_published_case(case, evening):
    published, ex = case["published"], evening.series_map(case["id"])
    strikes, prices = published.get("strikes", []), published.get("future_prices", [])
    if "k" in published:
        assert evening.event(case["id"]).k == D(published["k"]), case["source"]
    assert [ex[f"O{n}"]["strike_ex"] for n in range(len(strikes))] == [D(value) for _, value in strikes]
    assert [ex[f"P{n}"]["settlement_price_ex"] for n in range(len(prices))] == [D(value) for _, value in prices]
    for n, (_, value) in enumerate(published.get("lots", [])):
        assert ex[f"LO{n}"]["lot_ex"] == ex[f"LF{n}"]["lot_ex"] == D(value)


def test_every_shared_case_is_kept_here():
    def figures(cases):
        return {case["id"]: (case["terms"], case["published"], case["source"]) for case in cases}

    assert figures(json.loads(shared("cases", "published.json").read_text())).items() <= figures(CASES).items()


@pytest.mark.parametrize("report", ["series_map", "rp_mc10", "rp_ms11"])
def test_the_shared_example_gives_its_expected_files(report, example_run):
    expected = read_csv(shared("example", "expected", f"{report}.csv"))
    found = rows(example_run, report, " ".join(expected[0]))
    assert len(found) == len(expected)
    for row, wanted in zip(found, expected, strict=True):
        for value, text in zip(row, wanted.values(), strict=True):
            assert value == D(text) if isinstance(value, D) else str(value or "") == text
