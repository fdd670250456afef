"""Tables of counts in a settings file, and the commands that read files by them."""

import json
import re
from dataclasses import replace

import pytest

from processor.errors import UsageError
from processor.settings import DECLARATIONS, loading
from processor.state.memory import check_memory, footprint
from tests.support import manual
from tests.support.job import hitters
from tests.support.schemas import conforming

TABLES = '[count.shops]\nitem = "shop"\n[count.cents]\nitem = "shop"\nsum = "cents"\n'
ROWS = [("a", 5), ("b", 7), ("a", "free"), ("a", 1)]


@pytest.fixture
def load(tmp_path):
    def loaded(text, **flags):
        (tmp_path / "job.toml").write_text(text)
        return loading.load(flags, {}, str(tmp_path / "job.toml"), DECLARATIONS)

    return loaded


def test_the_unnamed_count_runs_when_the_top_level_says_what_to_count(load):
    assert list(load("top = 3").counts) == [""]
    assert list(load('top = 3\ntime = "at"\nformat = "json"\n' + TABLES).counts) == [
        "shops",
        "cents",
    ]
    assert list(load(TABLES, sum="n").counts) == ["", "shops", "cents"]
    counts = load('item_field = "item"\nfilter = "n > 1"\n' + TABLES).counts
    assert (counts[""].filter, counts["shops"].filter) == (("n > 1",), ())


def test_sketch_and_list_settings_are_defaults(load):
    top = 'item_type = "int"\nitem_bits = 8\nquantile = 0.5\nepsilon = 0.01\n'
    counts = load(top + TABLES + 'item_type = "text"\ntop = 9', top="4").counts
    assert [(c.epsilon, c.top, c.quantile) for c in counts.values()] == [
        (0.01, 4, (0.5,)),
        (0.01, 9, ()),
    ]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('[count.a]\nwindow = "1m"', r"\[count.a\]: 'window' belongs to the whole job"),
        ('[count.a]\nitems = "x"', r"\[count.a\]: unknown setting 'items'; did you mean 'item'"),
        ('[count.a]\ntop = "many"', r"\[count.a\]: top: "),
        ('[count.a]\nitem = "x"\nitem_field = "y"', "count a: --item cannot go with"),
        ('[count."a/b"]', "'a/b' cannot name a count"),
        ("[count.12]", "not digits alone"),
        ('[count]\nitem = "x"', "a table of its own"),
        ('[[count]]\nitem = "x"', "a table of its own"),
        ("[counts.a]", r"such as \[count.urls\]"),
        ("".join(f"[count.c{n}]\n" for n in range(65)), "at most 64 counts"),
    ],
    ids=lambda value: value[:24],
)
def test_a_wrong_table_is_named(load, text, complaint):
    with pytest.raises(UsageError, match=complaint):
        load(text)


def test_the_memory_limit_covers_all_counts(load):
    one = footprint(load(TABLES).counts["shops"]).total
    check_memory(replace(load(TABLES), memory_limit=2 * one))
    with pytest.raises(UsageError, match="for 2 counts"):
        check_memory(replace(load(TABLES), memory_limit=2 * one - 1))


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_a_pipe_is_read_once_and_a_bad_row_is_named_once(tmp_path, form):
    (path := tmp_path / "job.toml").write_text(TABLES)
    lines = ["shop,cents", *(f"{shop},{cents}" for shop, cents in ROWS)]
    if form == "jsonl":
        lines = ["", *(json.dumps({"shop": shop, "cents": cents}) for shop, cents in ROWS)]
    done = hitters("count", "--config", path, "--json", input="\n".join(lines) + "\n")
    reports = [conforming(json.loads(line)) for line in done.stdout.splitlines()]
    found = {r["count"]: {e["item"]: e["lower"] for e in r["items"]} for r in reports if "phi" in r}
    assert found == {"shops": {"a": 3, "b": 1}, "cents": {"a": 6, "b": 7}}
    assert done.returncode == 1 and done.stderr.count("line 4: count cents: ") == 1


def test_a_command_of_one_count_asks_which(tmp_path):
    (path := tmp_path / "job.toml").write_text(TABLES)
    (rows := tmp_path / "rows.csv").write_text("shop,cents\na,5\nb,7\n")
    unsure = hitters("compare", rows, "--config", path)
    assert unsure.returncode == 2 and "Name one of: shops, cents" in unsure.stderr
    chosen = hitters("compare", rows, "--config", path, "--count", "cents", "--json")
    assert json.loads(chosen.stdout)["l1"] == 12


def test_the_manuals_example(tmp_path):
    (path := tmp_path / "job.toml").write_text(
        manual.blocks(manual.read("docs/counts.md"), "toml")[0]
    )
    client = {"ip": "10.1.2.3", "country": "NZ"}
    event = {"url": "/a?b", "status": 503, "bytes": 70, "client": client, "at": 1_700_000_000}
    done = hitters("count", "--config", path, "--time", "at", input=json.dumps(event) + "\n")
    assert done.returncode == 0, done.stderr
    for title, row in (("urls", "/a +1"), ("errors", "/a +1"), ("talkers", "10.1.2.0/24 +70")):
        assert re.search(rf"^{title}, all time.*\n.*\n{row} ", done.stdout, re.M)
