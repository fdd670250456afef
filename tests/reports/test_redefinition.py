"""What counts as another definition of a count, and what reports say after one."""

import pytest
from msgspec.structs import replace

from processor.reports.notices import coverage
from processor.state.rules import Rules
from tests.reports.tabletop import Tabletop
from tests.support.settings import configured

START, MINUTE = 1_797_811_200_000, 60_000
GIVEN = {"item": ["lower(a)"], "sum": "n*2", "per": "f(g,1)", "time": "t+1", "window": ["1m"]}


def rules(**flags):
    return Rules.of(configured(**GIVEN | flags))


def mixes(report):
    return any("mix two definitions" in notice["text"] for notice in report["notices"])


def test_white_space_in_an_expression_is_no_change():
    spaced = {"item": ["lower( a )"], "sum": "n * 2", "per": "f(g,\n1)", "time": "t + 1"}
    assert rules(filter=["a >=1", "a<9"]) == rules(**spaced, filter=["a <9", "a>= 1"])
    assert (rules() != rules(**spaced)) is False
    assert rules(sum="n*3").differences(rules(**spaced)).count(" here ") == 1


@pytest.mark.parametrize(
    ("one", "other"),
    [("a = 'x y'", "a = 'x  y'"), ('"a b" = 1', '"ab" = 1'), ("not a", "nota"), ("a<1", "a<=1")],
)
def test_but_it_is_in_a_text_or_a_name(one, other):
    assert rules(filter=[one]) != rules(filter=[other])


def test_reports_say_so_for_all_time_and_for_windows_with_earlier_records():
    job = Tabletop(1, START, window=["2m/1m"], filter=["a = 1"])
    job.send(0, "x")
    job.round()
    assert not mixes(job.ask("top"))
    job.settings = configured(window=["2m/1m"], filter=["a = 2"])
    job._owned[0].adopt(Rules.of(job.settings), 0, job.now)
    job.checkpoint(0)
    job.restart()
    for minute, mixed in ((1, True), (2, False)):
        job.now = START + minute * MINUTE
        job.send(0, "y")
        job.round()
        assert mixes(job.ask("top")) and mixes(job.ask("top", window="2m/1m")) == mixed
    stored = job._owned[0].manifest
    for counts, advice in ((("",), "state reset`"), (("a", "b"), "state reset --count NAME`")):
        (notice,) = coverage({0: replace(stored, counts=counts)}, [])["notices"]
        assert advice in notice["text"]
    job._owned[0].manifest.redefined = None  # as format 2 stores it
    job.checkpoint(0)
    job.publish()
    assert mixes(job.ask("top"))
