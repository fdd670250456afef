"""Flags do what they seem to, or a warning names the way that does."""

import json

import click
import pytest

from processor.cli.main import hitters as root
from processor.settings.surprises import surprises
from tests.support.job import hitters
from tests.support.settings import configured

TABLES = "".join(f'[count.{name}]\nitem = "{name}"\n' for name in ("a", "b", "n"))
EVENTS = "".join(json.dumps({"a": f"a{n % 2}", "b": "b", "n": n}) + "\n" for n in range(10))


def commands(group):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield from commands(command) if isinstance(command, click.Group) else [command]


def counted(tmp_path, *flags):
    (path := tmp_path / "job.toml").write_text(TABLES)
    done = hitters("count", "--json", "--config", path, *flags, input=EVENTS)
    reports = map(json.loads, done.stdout.splitlines())
    return {r.get("count"): r["total"] for r in reports if r["kind"] == "heavy_hitters"}, done


def test_no_flag_of_any_command_drops_a_value_unnoticed():
    options = [(c.name, p) for c in commands(root) for p in c.params if isinstance(p, click.Option)]
    assert len(options) > 200
    assert not [(name, p.opts) for name, p in options if not (p.multiple or p.is_flag)]


def test_a_repeated_flag_warns_without_showing_its_values():
    flags = ("--top", "1", "--top", "2", "--phi", "0.5", "--phi", "0.5", "--seed=77", "--seed=78")
    done = hitters("count", "--json", *flags, input="a\n")
    assert json.loads(done.stdout.splitlines()[0])["top"] == 2
    assert "--top is given more than once, and only the last is taken" in done.stderr
    assert "--seed is given" in done.stderr and "--phi" not in done.stderr
    assert "77\n" not in done.stderr and " 77" not in done.stderr


def test_each_count_that_is_named_is_counted(tmp_path):
    assert counted(tmp_path, "--count", "a", "--count", "n")[0] == {"a": 10, "n": 10}


def test_a_filter_beside_tables_names_the_flag_that_filters_them(tmp_path):
    totals, done = counted(tmp_path, "--filter", "n < 3")
    assert totals["a"] == 10 and "give --filter-all instead" in done.stderr
    totals, done = counted(tmp_path, "--filter-all", "n < 3")
    assert (totals, done.returncode, done.stderr) == ({"a": 3, "b": 3, "n": 3}, 0, "")
    own = ("--item", "a", "--filter", "n > 0", "--filter-all", "n < 3")
    assert counted(tmp_path, *own)[0] == {None: 2, "a": 3, "b": 3, "n": 3}


def test_without_tables_it_is_one_more_filter():
    assert (
        configured(filter=["a"], filter_all=["b"]).rules() == configured(filter=["a", "b"]).rules()
    )


def test_fewer_groups_are_listed_with_their_bounds_intact():
    rows = "g,i\n" + "".join(f"g{n % 40},x\n" for n in range(400)) + "g7,x\n"
    flags = ("count", "--json", "--item", "i", "--per", "g")
    assert "--top-groups 2 instead" in hitters(*flags, "--groups", "2", input=rows).stderr
    done = hitters(*flags, "--top-groups", "2", input=rows)
    report = json.loads(done.stdout.splitlines()[-1])
    listed = [(each["group"], each["lower"], each["upper"]) for each in report["groups"]]
    assert listed == [("g7", 11, 11), ("g0", 10, 10)] and not done.stderr
    assert report["unlisted_group_upper"] == 10


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"per": "g", "item_type": "int", "quantile": ["0.5"]}, "--quantile covers all groups"),
        ({"per": "g", "item_type": "int", "range": ["1..2"]}, "--range covers all groups"),
        ({"per": "g", "watch": ["a"]}, "query frequency ITEM --group NAME"),
        ({"per": "g", "window": ["1m"], "changes": True}, "--changes covers all groups"),
        ({"group_counters": 9}, "--group-counters has no effect without --per"),
        ({"keep": "1h"}, "--keep has no effect without a --window"),
        ({"time": "at"}, "--time has no effect without a --window"),
    ],
)
def test_a_flag_that_does_less_than_it_seems_to(flags, words):
    (warning,) = surprises(configured(**flags), windowed=True)
    assert words in warning


def test_ordinary_settings_draw_no_warning():
    usual = configured(item=["a"], per="g", groups=8, top_groups=8, window=["1m"], time="at")
    assert not list(surprises(usual, windowed=True))
