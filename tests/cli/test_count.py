"""The questions and windows of `hitters count`."""

import contextlib
import json
import os
import pty
import random
import re
import resource
import subprocess
import threading
from collections import Counter

import pytest

from tests.faults.audit import milliseconds
from tests.support.fuzzing import SEED
from tests.support.job import HITTERS, ROOT, environment, hitters
from tests.support.schemas import conforming
from tests.support.waiting import PATIENCE


def count(text, *flags, **options):
    done = hitters("count", "--json", *flags, input=text, **options)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def counts(report):
    return {row["item"]: row["estimate"] for row in conforming(report)["items"]}


def test_a_terminal_shows_a_warning_once():
    screen, terminal = pty.openpty()
    command = [*HITTERS, "count", "--item", "a"]
    rows = b'{"a": 1}\n{"b": 1}\n'
    subprocess.run(command, input=rows, stdout=terminal, stderr=terminal, env=environment())
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as lines, contextlib.suppress(OSError):
        while more := lines.read(4096):  # Linux ends a closed terminal with an error
            shown += more
    assert shown.count(b"Skipped") == 1


def test_an_exact_count_below_zero_leaves_no_doubt_about_the_order():
    top = count("item,delta\na,3\nb,-25\n")[0]
    assert (counts(top), top["notices"]) == ({"a": 3, "b": -25}, [])


def test_every_question():
    numbers = "2 3 1 2 9 5 2 2 6 2 7 2 3 5 9 5 5 5 1".replace(" ", "\n")
    asked = "--watch 2 --watch 4 --range 2..5 --quantile 0.5 --seen-item 9 --seen-item 4"
    top, watched, *seen = count(
        numbers, "--item-type", "int", "--top", "2", "--phi", "0.2", *asked.split()
    )
    assert (counts(top), counts(watched)) == ({2: 6, 5: 5}, {2: 6, 4: 0})
    assert (watched["ranges"][0]["estimate"], watched["quantiles"][0]["item"]) == (13, 3)
    assert [answer["seen"] for answer in seen] == [True, False]


def test_windows_and_the_last_week_in_any_time_zone():
    rows = "item,delta,at\na,100,2026-01-01T23:30:00\nb,1,2026-02-10T01:00:00+02:00\n"
    flags = ("--time-field", "at", "--window", "1d", "--last", "7d")
    reports = count(rows, *flags, env=environment(TZ="EAST-9"))
    first, second, week, overall = (r for r in reports if r["kind"] == "heavy_hitters")
    assert (first["window"]["start"], counts(first)) == ("2026-01-01T00:00:00.000Z", {"a": 100})
    assert (second["window"]["start"], counts(second)) == ("2026-02-09T00:00:00.000Z", {"b": 1})
    assert (counts(week), counts(overall)) == ({"b": 1}, {"a": 100, "b": 1})


def test_an_item_cannot_steer_the_terminal():
    table = hitters("count", input='["\\u001b[2J[red]a\\u202e", 1]\n').stdout
    assert r"\x1b[2J[red]a\u202e" in table and "\x1b" not in table


def test_an_item_that_the_terminal_cannot_show():
    done = hitters("count", input="café\n", env=environment(PYTHONIOENCODING="ascii"))
    assert r"caf\xe9" in done.stdout


def test_a_filter_that_matches_nothing_gets_a_warning():
    done = hitters("count", "--where", "staus=200", input='{"item": "a", "status": 200}\n')
    assert done.returncode == 0 and "no row matched --where" in done.stderr


def log_lines(times):
    return "".join(f'{{"item": "i{time % 3}", "at": {time}}}\n' for time in times)


def closed_totals(output):
    reports = [json.loads(line) for line in output.splitlines()]
    closed = [r for r in reports if r["kind"] == "heavy_hitters" and r["window"]["closed"]]
    return [(milliseconds(r["window"]["start"]) // 1000, r["total"]) for r in closed]


HOURLY = ("--time-field", "at", "--window", "1h", "--epsilon", "0.1", "--json")
TIMES = list(range(1_767_225_600, 1_767_225_600 + 400 * 3600, 1201))
ORDERS = {
    "two logs joined": TIMES[::2] + TIMES[1::2],
    "newest first": TIMES[::-1],
    "shuffled": random.Random(SEED).sample(TIMES, len(TIMES)),
}


@pytest.mark.parametrize("order", ORDERS)
def test_the_order_of_a_files_rows_changes_no_window(order, tmp_path):
    (path := tmp_path / "log.jsonl").write_text(log_lines(ORDERS[order]))
    with path.open() as file:  # a redirected file is a file too
        done = hitters("count", *[path] * (order != "shuffled"), *HOURLY, stdin=file)
    assert (done.returncode, done.stderr) == (0, "")
    assert closed_totals(done.stdout) == sorted(Counter(t - t % 3600 for t in TIMES).items())


def test_a_pipe_streams_its_windows_and_fails_if_rows_came_too_late():
    command = [*HITTERS, "count", *HOURLY]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    dense = log_lines(range(TIMES[0], TIMES[-1], 20))
    with subprocess.Popen(command, cwd=ROOT, env=environment(), text=True, **pipes) as process:
        seen = threading.Event()

        def feed():
            process.stdin.write(dense)
            process.stdin.flush()
            process.stdin.write(log_lines(TIMES[:2] if seen.wait(PATIENCE) else []))
            process.stdin.close()

        threading.Thread(target=feed, daemon=True).start()
        assert closed_totals(process.stdout.readline()) == [(TIMES[0], 180)]
        seen.set()
        assert json.loads(process.stdout.readlines()[-1])["late"] == 2
        assert "Name the file" in process.stderr.read() and process.wait() == 1


def test_a_file_whose_windows_outgrow_the_limit_is_stopped(tmp_path):
    (path := tmp_path / "log.jsonl").write_text(log_lines(range(TIMES[0], TIMES[0] + 3000)))
    flags = ("--window", "1s", "--grace", "0", "--keep", "1s", "--epsilon", "0.1")
    done = hitters("count", path, "--time-field", "at", *flags, "--memory-limit", "1MB")
    assert (done.returncode, done.stdout) == (1, "")
    assert "more than the --memory-limit of 1.0 MB" in done.stderr


def test_local_days_across_a_change_of_the_clocks():
    times = ["03-28T23:59:59+01", "03-29T00:00:00+01", "03-29T23:59:59+02", "03-30T00:00:00+02"]
    rows = "item,at\n" + "".join(f"a,2026-{time}:00\n" for time in times)
    flags = ("--time-field", "at", "--window", "1d", "--time-zone", "Europe/Berlin")
    shown = hitters("count", *flags, input=rows).stdout
    days = re.findall(r"^1d, (\S+) in Europe/Berlin, closed.* total (\d)", shown, re.M)
    assert days == [("2026-03-28", "1"), ("2026-03-29", "2"), ("2026-03-30", "1")]


def two_gigabytes():
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))


@pytest.mark.parametrize("flags", ["--epsilon 1e-6 --delta 1e-12", "--seen 1000000000"])
def test_sketches_that_the_process_has_no_room_for_are_refused(flags):
    done = hitters("count", *flags.split(), input="a\n", preexec_fn=two_gigabytes)
    assert done.returncode == 2 and "`ulimit -v` allows 2.1 GB" in done.stderr


def test_running_out_of_memory_is_a_message():
    done = hitters("count", "--seen", "380000000", input="a\n", preexec_fn=two_gigabytes)
    assert done.returncode == 1 and done.stderr.startswith("hitters: out of memory")


def test_a_long_list_of_watched_items(tmp_path):
    (path := tmp_path / "watched").write_text("".join(f"{n}\n" for n in range(150_000)))
    lines = hitters("count", "--watch-file", path, input="149999\n").stdout.splitlines()
    assert lines[-150_001].split() == ["149999", "1"]
