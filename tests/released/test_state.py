"""State that a release stored opens whole on Apache Kafka, and counting goes on from it."""

import json
from collections import Counter
from ipaddress import IPv4Address

import pytest

from tests.released.calls import MINUTE, ask, bounds, exactly, moment, now, output, side_by_side
from tests.released.histories import BEGIN, HISTORIES
from tests.released.named import COUNTS, GROUPED, seen_by
from tests.released.recorded import fields, pinned, released
from tests.released.stored import offsets, released_job, send

RANGES = {"int": (17, 600), "ipv4": ("10.0.0.100", "10.0.9.0")}
FEW_ITEMS = ("windows", "avro", "counts")  # fewer than the counters, so every count is exact


def counts_of(records, window=None):
    if window and window["start"]:
        start, end = moment(window["start"]), moment(window["end"])
        records = [record for record in records if start <= record.time < end]
    deltas = [pair for record in records for pair in record.updates]
    counts = Counter()
    for item, delta in deltas:
        counts[item] += delta
    return counts, [delta for _, delta in deltas]


def assert_true_to(report, records, exact):
    counts, deltas = counts_of(records, report["window"])
    assert (report["updates"], report["total"]) == (len(deltas), sum(deltas))
    assert report["deleted"] == -sum(delta for delta in deltas if delta < 0)
    listed = bounds(report)
    for item, (lower, upper) in listed.items():
        assert lower <= counts[item] <= upper, item
    if exact:
        assert listed == exactly({item: counts[item] for item in listed})
    if report["kind"] == "heavy_hitters":
        assert all(counts[item] <= report["unlisted_upper"] for item in counts.keys() - listed)
        assert listed or not any(counts.values())


def key_of(item):
    return int(IPv4Address(item))


def checked_widths(name, job, process, sent, counted):
    """Holds every answer against the records, and returns how far apart its bounds are."""
    ends = {str(partition): end for partition, end in offsets(sent).items()}
    report = job.wait_for_report(lambda r: "count" not in r, offsets=ends)
    exact = name in FEW_ITEMS
    assert_true_to(report, counted, exact)
    assert report["start_offsets"] == {"0": 0, "1": 0} and not report["partitions_missing"]
    assert report["gaps"] == ({"0": [[100, 102]]} if name == "int" else {})
    assert report["rejected"] == sum(record.rejected for record in counted)
    assert report["tombstones"] == sum(record.value is None for record in counted)
    assert report["late"] == sum(record.late for record in counted)
    assert report["strict"] == (name not in ("defaults", "signed"))

    counts, _ = counts_of(counted)
    answer = ask(process, "frequency", item=sorted(counts))
    assert bounds(answer).keys() == counts.keys()
    assert_true_to(answer, counted, exact)
    widths = {str(item): upper - lower for item, (lower, upper) in bounds(answer).items()}
    if "seen" in HISTORIES[name].settings:
        assert all(ask(process, "seen", item=item)["seen"] for item in counts)
        assert not ask(process, "seen", item=1023)["seen"]
    if name in RANGES:
        low, high = RANGES[name]
        inside = sum(n for i, n in counts.items() if key_of(low) <= key_of(i) <= key_of(high))
        found = ask(process, "range", **{"from": low, "to": high})
        assert found["lower"] <= inside <= found["upper"]
        widths["range"] = found["upper"] - found["lower"]
        ordered = sorted(map(key_of, counts.elements()))
        found = ask(process, "quantile", q=0.75)
        assert key_of(found["lower"]) <= ordered[len(ordered) * 3 // 4] <= key_of(found["upper"])
        widths["quantile"] = key_of(found["upper"]) - key_of(found["lower"])
    for count in HISTORIES[name].counts:
        found = checked_widths_of_count(count, job, process, ends, counted)
        widths |= {f"{count} {key}": width for key, width in found.items()}
    return widths


def checked_widths_of_count(name, job, process, ends, counted):
    count, report = COUNTS[name], job.wait_for_report(count=name, offsets=ends)
    before = HISTORIES["counts"].runs[0].records if count.added else []
    records = seen_by(name, counted[len(before) :])
    assert_true_to(report, records, count.exact)
    assert report["start_offsets"] == {str(p): offsets(before)[p] for p in (0, 1)}
    assert report["filtered"] == sum(not record.updates for record in records)
    assert report["strict"] == (name != "stock-by-country")
    items = sorted(counts_of(records)[0])
    answer = ask(process, "frequency", count=name, item=items)
    assert_true_to(answer, records, count.exact)
    widths = {item: upper - lower for item, (lower, upper) in bounds(answer).items()}
    for group in ("NZ", "DE", "land-0") if name in GROUPED else ():
        counts, deltas = counts_of(seen_by(name, counted, group))
        total = ask(process, "top", count=name, group=group)["group_total"]
        assert total["lower"] <= sum(deltas) <= total["upper"]
        within = bounds(ask(process, "frequency", count=name, group=group, item=items[-20:]))
        assert all(lower <= counts[item] <= upper for item, (lower, upper) in within.items())
        widths[f"in {group}"] = sum(upper - lower for lower, upper in within.values())
        widths[f"total of {group}"] = total["upper"] - total["lower"]
    return widths


def assert_changes_go_on(job, counted):
    """A late record revises the changes of its own minute and the next, and of no other."""
    revisions, records = [(26, 1), (27, 1), (30, 0), (31, 0)], seen_by("served", counted)

    def closed():
        return [report for report in job.reports("changes") if report["window"]["closed"]]

    job.wait_for(lambda: len(closed()) >= len(revisions), "the closed changes")
    found = []
    for report in closed():
        window = report["window"]
        found.append(((moment(window["start"]) - BEGIN) / MINUTE, window["revision"]))
        counts = counts_of(records, window)[0]
        counts.subtract(counts_of(records, report["before"])[0])
        assert bounds(report) == exactly({item: n for item, n in counts.items() if n})
    assert sorted(found) == revisions


def assert_windows_go_on(job, counted):
    """Closed windows come again only if they changed, under the next revision."""
    revisions = {("1m", 23): 2, ("1m", 27): 1, ("1m", 30): 0}
    revisions |= {("3m/1m", m - back): n for (_, m), n in revisions.items() for back in range(3)}

    def closed():
        return [r for r in job.reports("heavy_hitters") if r["window"]["closed"]]

    job.wait_for(lambda: len(closed()) >= len(revisions), "the closed windows")
    found = []
    for report in closed():
        window = report["window"]
        found.append(
            ((window["name"], (moment(window["start"]) - BEGIN) / MINUTE), window["revision"])
        )
        assert_true_to(report, counted, exact=True)
    assert sorted(found) == sorted(revisions.items())


@pytest.mark.parametrize("release", pinned(), ids=str)
def test_counts_go_on_from_released_state(brokers, tmp_path, release):
    names = [name for name, history in HISTORIES.items() if release in pinned(history.since)]
    side_by_side(lambda name: check_history(release, name, brokers, tmp_path), names)


def check_history(release, name, brokers, tmp_path):
    history = HISTORIES[name]
    sent = [record for run in history.runs for record in (*run.lost, *run.records)]
    counted = [record for run in history.runs for record in run.records]
    with released_job(brokers, tmp_path, release, name) as job:
        shown = json.loads(output("state", "show", "--json", *job.address, *job.flags))
        assert not shown["faults"] and not shown["running"]
        assert {row["partition"]: row["next_offset"] for row in shown["partitions"]} == offsets(
            sent
        )
        assert sum(row["updates"] for row in shown["partitions"]) == len(counts_of(counted)[1])

        send(job, history.waiting)
        sent, counted = [*sent, *history.waiting], [*counted, *history.waiting]
        process = job.start()
        widths = checked_widths(name, job, process, sent, counted)
        settings = shown["settings"] | {
            f"{count['name']} {flag}": value
            for count in (shown["counts"][1:] if history.counts else ())
            for flag, value in count["settings"].items()
        }
        current = {"settings": settings, "shown": sorted(fields(shown)), "widths": widths}
        before = released(release, f"opened-{name}", current)
        assert before["settings"].items() <= settings.items()
        assert set(before["shown"]) <= fields(shown)
        assert not {key: n for key, n in widths.items() if n > before["widths"][key]}
        if name == "windows":
            assert_windows_go_on(job, counted)
        if history.counts:
            assert_changes_go_on(job, counted)

        more = history.more(now())
        send(job, more)
        sent, counted = sent + more, counted + more
        checked_widths(name, job, process, sent, counted)
        if windows := history.settings.get("window"):
            timed = more if name == "avro" else counted
            job.wait_for_report(
                lambda r: moment(r["window"]["end"]) > more[0].time, window=windows[0]
            )
            for span in ({"window": windows[-1]}, {"last": "24h"}, {"last": "3650d"}):
                answer = ask(process, "top", **span)
                assert_true_to(answer, timed, name in FEW_ITEMS)
            assert answer["updates"] >= len(counts_of(more)[1])
