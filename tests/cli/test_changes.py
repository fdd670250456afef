"""Changes and history in the commands."""

import json
import time

from tests.support.job import hitters
from tests.support.schemas import conforming

STEADY = [[f"steady-{n}", 2000] for n in range(40)]
SPANS = [[*STEADY, ["gone", 500]], [*STEADY, ["new\x1b[2J", 600]]]


def rows(output):
    return [line.split() for line in output.splitlines() if line.startswith(('"new', "gone"))]


def test_count_compares_a_files_windows_in_any_order(tmp_path):
    events = [
        {"item": item, "delta": delta, "at": f"2026-03-01T09:0{minute}:10Z"}
        for minute, span in enumerate(SPANS)
        for item, delta in span
    ]
    (path := tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, reversed(events))))
    flags = ("count", path, "--window", "1m", "--time-field", "at", "--changes", "--top", "3")
    reports = map(json.loads, hitters(*flags, "--json").stdout.splitlines())
    first, second, after = (conforming(r) for r in reports if r["kind"] == "changes")
    assert not first["items"] and "the counts begin at 2026-03-01T09:00:00" in first["note"]
    assert [row["change"] for row in second["items"]] == [600, -500]
    assert after["updates"] == 0 and "The input ends before this window" in after["note"]
    shown = hitters(*flags).stdout
    assert shown.count("changes in 1m") == 2 and "\x1b" not in shown
    assert [row[1:] for row in rows(shown)] == [
        ["0", "600", "+600"],
        ["500", "0", "-500"],
    ]


def test_watch_and_query_and_a_job_that_starts_at_the_end(new_job):
    job, late = (new_job("--window", "100d/1d", "--changes", "--epsilon", "0.01") for _ in "ab")
    today = int(time.time()) // 86_400 * 86_400_000
    job.send([["first", 1]], timestamp=today - 201 * 86_400_000)
    for days, span in zip((150, 50), SPANS, strict=True):
        job.send(span, timestamp=today - days * 86_400_000)
    late.send([["unread", 1]] * 2)
    url = job.start().url
    late.start("--start", "latest")
    job.wait_for_report(lambda r: not r["window"]["closed"] and r["items"], "changes", "100d/1d")
    asked = hitters("query", "--url", url, "changes").stdout
    assert [row[3] for row in rows(asked)] == ["+600", "-500"]
    assert "no other item moved by more than 0" in asked
    assert asked.splitlines()[1] in hitters("watch", *job.address, "--count", "3").stdout
    history = hitters("query", "--url", url, "history", "gone").stdout.splitlines()
    assert [line.split()[1] for line in history if "#" in line] == ["500"]
    late.wait_for_report(kind="changes", window="100d/1d")
    late.send([["old", 1]], timestamp=today - 201 * 86_400_000)
    report = late.wait_for_report(lambda r: "in full" in r["note"], "changes", "100d/1d")
    assert not conforming(report)["compared"]
