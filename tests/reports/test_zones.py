"""Windows of whole days in a time zone, against dates that `datetime` works out."""

from collections import Counter
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from processor.cli.output.tables import print_report
from processor.errors import UsageError
from processor.plan.times import event_time
from processor.state.memory import footprint
from processor.state.rules import Rules
from tests.reports.tabletop import Tabletop
from tests.reports.test_windows import DAY, HOUR, MINUTE, SMALL, check
from tests.support.schemas import conforming
from tests.support.settings import configured

CHANGES = [
    ("America/New_York", "2026-03-08"),
    ("America/New_York", "2026-11-01"),
    ("Australia/Lord_Howe", "2026-04-05"),  # by half an hour
    ("America/Santiago", "2026-09-06"),  # has no midnight
    ("America/Havana", "2026-11-01"),  # has two
    ("Asia/Kolkata", "2026-06-01"),
    ("Asia/Kathmandu", "2026-06-01"),
]


def local_date(moment, zone):
    return datetime.fromtimestamp(moment / 1000, ZoneInfo(zone)).date()


@pytest.mark.parametrize("beside", [[], ["6h"]], ids=["alone", "beside hours"])
@pytest.mark.parametrize(("zone", "day"), CHANGES)
def test_days_run_from_midnight_to_midnight(zone, day, beside):
    start = event_time(day) - DAY
    windows = ["1d", "2d/1d", *beside]
    job = Tabletop(1, start + 9 * DAY, window=windows, time_zone=zone, **SMALL)
    times = range(start, start + 3 * DAY, 15 * MINUTE)
    for time in times:
        job.send(0, "a", time=time - 1)
        job.send(0, "a", time=time)
    job.settle()
    daily = Counter(local_date(time, zone) for _, _, time in job.inputs[0])
    exact = {("1d", str(d), str(d)): count for d, count in daily.items()}
    for first in {d - timedelta(back) for d in daily for back in (0, 1)}:
        last = first + timedelta(1)
        exact["2d/1d", str(first), str(last)] = daily[first] + daily[last]
    found = {}
    for report in job.closed:
        check(job, conforming(report))
        window = report["window"]
        if window["name"] == "6h":
            assert event_time(window["start"]) % (6 * HOUR) == 0 and "days" not in window
        else:
            found[window["name"], window["days"]["first"], window["days"]["last"]] = report["total"]
    assert found == exact and not job.view.manifests[0].late
    for duration in ("1d", "7d", "8d", "9d"):
        check(job, job.report(job.view.last(duration)))


@pytest.mark.parametrize("windows", [["1d"], ["1d", "1h"]])
def test_an_open_day_is_today_so_far(windows, capsys):
    now = event_time("2026-11-01T23:30:00-05:00")  # the day's 25th hour
    job = Tabletop(1, now, window=windows, time_zone="America/New_York", **SMALL)
    job.send(0, "yesterday", time=event_time("2026-10-31T23:59:59-04:00"))
    job.send(0, "today", time=event_time("2026-11-01T00:00:00-04:00"))
    job.send(0, "today")
    job.settle()
    report = job.report(job.view.open["1d"])
    assert [(row["item"], row["lower"]) for row in report["items"]] == [("today", 2)]
    print_report(report, as_json=False)
    assert capsys.readouterr().out.startswith("1d, 2026-11-01 in America/New_York: total 2")
    if windows == ["1d"]:
        days = job.report(job.view.last("2d"))["window"]["days"]
        assert date.fromisoformat(days["first"]) == date(2026, 10, 31)


def test_days_alone_take_one_summary_each():
    local = configured(window=["30d/1d"], time_zone="Asia/Kathmandu")
    assert footprint(local) == footprint(configured(window=["30d/1d"]))


def test_the_zone_is_a_stored_rule():
    paris, rome = (
        Rules.of(configured(window=["1d"], time_zone=f"Europe/{city}"))
        for city in ("Paris", "Rome")
    )
    with pytest.raises(UsageError, match='--time-zone is "Europe/Paris" here and "Europe/Rome"'):
        paris.check(rome)
