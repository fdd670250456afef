"""Measures in `run`, `top` and `query`, on a broker."""

import json
import re

from tests.measures.rig import table
from tests.support.job import hitters
from tests.support.schemas import conforming

EVENTS = [
    {"path": "/a", "bytes": 1000, "country": "NZ"},
    {"path": "/a", "bytes": 500.5, "country": "DE"},
    {"path": "/b", "bytes": 9000, "country": "NZ"},
    {"path": "/c", "bytes": "-", "country": "NZ"},
]
MEASURES = ("--measure", "count(*) as requests, sum(bytes) as sent")
ONCE = ("--since", "earliest", "--once", "--json")


def test_a_job_keeps_measures_across_restarts_until_they_are_changed(new_job):
    job = new_job("--item", "path", "--per", "country", "--metric-items", "2")
    job.send(EVENTS)
    process = job.start(*MEASURES)
    report = conforming(job.wait_for_report(kind="measures", updates=4))
    assert table(report) == [("/a", 2, 1500.5), ("/b", 1, 9000), ("/c", 1, None)]
    assert [each["group"] for each in report["groups"]] == ["NZ", "DE"]
    asked = hitters("query", "measures", "--order-by", "sent", "--url", process.url).stdout
    assert re.search(r"^NZ +3 +10 kB *\n +/b +1 +9 kB *\n +/a ", asked, re.M), asked
    assert process.get("/v1/measures?order_by=max(bytes)")[0] == 400
    (count,) = json.loads(process.get("/v1/status")[1])["counts"]
    assert [each["unit"] for each in count["measures"]] == ["count", "bytes"]
    metrics = process.get("/metrics")[1]
    assert re.search(r'^hitters_item_measure_upper{item="/a".*"sent".* 1500.5$', metrics, re.M)
    assert re.search(r'^hitters_warning{cause="wrong_kind".* 1.0$', metrics, re.M)
    process.stop()

    looked = hitters("top", "-b", job.brokers, "-t", job.input, "--item", "path", *MEASURES, *ONCE)
    seen = json.loads(looked.stdout.splitlines()[-1])
    assert (seen["items"], seen["notices"]) == (report["items"], report["notices"])

    other = ("--measure", "max(bytes)")
    assert job.state("adopt", *other, "--yes").returncode == 0
    job.send(EVENTS[:1])
    job.start(*other)
    report = conforming(job.wait_for_report(kind="measures", updates=5))
    assert (
        table(report) == [("/a", 1000)] and sum(report["measures_since"]["offsets"].values()) == 4
    )
