"""What is left out of the counts shows in reports, the terminal and the log."""

import logging
from dataclasses import replace

import numpy as np
import pytest

from processor.cli.output.tables import print_report
from processor.plan.updates import Updates
from processor.reports.local import BoundedJob
from processor.reports.notices import NoticeLog
from processor.reports.reporter import Reporter
from tests.support.schemas import conforming
from tests.support.settings import configured


def report_of(counted, **left_out):
    settings = configured()
    updates = Updates.of([(b"a", 1, 0)] * counted, list(range(counted)), False, [])
    sources = {name: np.arange(count) + counted for name, count in left_out.items()}
    job = BoundedJob(settings)
    assert not list(job.add({"": replace(updates, **sources)}, 0))
    view = job.views(0)[""]
    return conforming(Reporter(settings).answer(view, 0, "top", {}))


@pytest.mark.parametrize(
    ("counted", "cause", "level", "words"),
    [
        (5, "skipped", "warning", "--explain"),
        (0, "filtered", "warning", "no row matched --where"),
        (5, "tombstones", "note", "--item _key"),
        (0, "tombstones", "warning", "--item _key"),
    ],
)
def test_cause_and_remedy_show_everywhere(counted, cause, level, words, capsys, caplog):
    report = report_of(counted, **{cause: 1234})
    (notice,) = report["notices"]
    assert (report[cause], notice["cause"], notice["level"]) == (1234, cause, level)
    assert "1,234" in notice["text"] and words in notice["text"]
    print_report(report, as_json=False)
    assert notice["text"] in capsys.readouterr().out
    with caplog.at_level(logging.INFO, "processor"):
        NoticeLog().tell(report["notices"], 0)
    assert caplog.messages == [notice["text"]]


def test_an_ordinary_filter_is_no_warning_and_is_never_logged(caplog):
    report = report_of(1, filtered=99_999)
    assert report["filtered"] == 99_999
    assert [notice["level"] for notice in report["notices"]] == ["note"]
    with caplog.at_level(logging.DEBUG, "processor"):
        NoticeLog().tell(report["notices"], 0)
    assert not caplog.messages and report_of(1)["notices"] == []


def test_a_warning_is_logged_again_only_if_it_changed_and_a_minute_has_passed(caplog):
    log = NoticeLog()
    for now, skipped in [(0, 1), (1000, 2), (60_000, 3), (600_000, 3)]:
        log.tell(report_of(1, skipped=skipped)["notices"], now)
    assert [message[:10] for message in caplog.messages] == ["Skipped: 1", "Skipped: 3"]


def test_a_report_from_before_notices_still_shows_what_it_lacks(capsys):
    new = ("notices", "skipped", "filtered", "partitions_held")
    report = {name: value for name, value in report_of(1).items() if name not in new}
    print_report(report | {"late": 7}, as_json=False)
    assert "Late: 7" in capsys.readouterr().out
