"""The demo's desk lives through Saipem's two steps from books that state no basket."""

import pytest

from tests.support import table


@pytest.mark.slow
def test_the_desk_ends_as_the_single_evening_does(demo_result):
    demo = demo_result
    assert [event.status for event in demo.status.events] == ["applied", "applied"]
    for name in ("rp_ms12", "after.series", "delivery_obligations"):
        assert table(demo.desk / "runs/2022-07-05", name).equals(table(demo.runs["saipem"], name))
    assert not (demo.inputs / "saipem-desk/batch/2022-07-05/deliverables.csv").exists()
    assert [warning.code for warning in demo.runs["saipem"].coded_warnings] == ["cover_falls"]
    before, after, at_15_percent = demo.margins.values()
    assert abs(after - before) < before / 500  # the lot is rounded from 540.54 to 541
    assert at_15_percent > after * 5 / 4
