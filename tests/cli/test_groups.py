"""`hitters count --per`."""

import json

from tests.support.groups import by_group, check_top_ten, exact_lists, sales
from tests.support.job import hitters
from tests.support.schemas import conforming

SALES = """country,port,bytes,at
NZ,443,70,2026-01-01T10:00:00
NZ,22,30,2026-01-01T11:00:00
\x1b[2J,22,5,2026-01-02T10:00:00
,80,9,2026-01-02T10:00:00
"""
FLAGS = ("--item", "port", "--sum", "bytes", "--per", "country")


def test_json_for_each_window_of_a_table():
    more = ("--item-type", "int", "--time", "at", "--window", "1d", "--json")
    done = hitters("count", *FLAGS, *more, input=SALES)
    reports = [conforming(json.loads(line)) for line in done.stdout.splitlines()]
    first, second = {"NZ": {443: 70, 22: 30}}, {"\x1b[2J": {22: 5}}
    found = [exact_lists(report) for report in reports if report["kind"] == "groups"]
    assert found == [first, second, first | second] and reports[-1]["skipped"] == 1


def test_the_terminal_shows_each_group_over_its_items_and_says_what_is_left_out():
    shown = hitters("count", *FLAGS, "--groups", "1", input=SALES).stdout
    lines = shown[shown.index("per country, all time") :].splitlines()
    assert [line.split()[:2] for line in lines[2:5]] == [["NZ", "100"], ["443", "70"], ["22", "30"]]
    assert "70.0%" in lines[3] and "no other has a total above 5" in lines[6]


def test_a_group_cannot_steer_the_terminal():
    for flags in ((), ("--explain",)):
        shown = hitters("count", *FLAGS, *flags, input=SALES).stdout
        assert "[2J" in shown and "\x1b" not in shown


def test_pairs_cannot_be_sent_with_a_group(new_job):
    job = new_job()
    done = hitters("send", "--brokers", job.brokers, "--input", job.input, *FLAGS, input=SALES)
    assert done.returncode == 2 and "--raw" in done.stderr


def test_the_top_ten_of_3000_products_is_exact_in_each_of_five_countries():
    sold = sales(30_000)
    table = "country,product,cents\n" + "".join(f"{c},{p},{n}\n" for c, p, n in sold)
    flags = ("--item", "product", "--sum", "cents", "--per", "country", "--top", "10", "--json")
    report = json.loads(hitters("count", *flags, input=table).stdout.splitlines()[-1])
    check_top_ten(report, by_group(sold))
