"""Each released command works with the flags that it had. For `run`, see test_settings.py."""

import json
import re
from contextlib import closing

import msgpack
import pytest

from tests.released.calls import bounds, exactly, json_lines, launch, output, side_by_side, spell
from tests.released.recorded import assert_kept, fields, pinned, released
from tests.support.job import get
from tests.support.topics import Tail
from tests.support.waiting import wait_for

TABLE = """sku;price;at;shop
1;2,5;01/02/2024;north
2;1;01/02/2024;north
3;9;01/02/2024;south
1;3;02/02/2024;north
"""
COUNTS = exactly({1: 55, 2: 10})
FIELDS = {
    "item_field": ["sku"],
    "delta_field": "price",
    "delta_from": "field",
    "delta_scale": 10,
    "time_field": "at",
    "where": ["shop=north"],
}
FILE = FIELDS | {"format": "csv", "encoding": "utf-8", "delimiter": ";", "decimal": "comma"}
FILE |= {"date_order": "dmy", "skip_bad": False}
ITEMS = {"item_type": "int", "item_bits": 8}
SHARED = {"delta": 0.05, "seed": 3, "phi": 0.1, "top": 5}


@pytest.fixture
def files(tmp_path):
    texts = {"table": TABLE, "watched": "2\n", "token": "open-sesame", "config": ""}
    texts["kafka"] = "client.rack=east\n"
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    return {name: tmp_path / name for name in texts}


def counting(files):
    sketch = {"epsilon": 0.01, "counters": 50, "seen": 100, "nonnegative": True}
    listed = {"watch": [1], "watch_file": files["watched"], "range": ["2..3"], "quantile": [0.5]}
    windows = {"window": ["1d"], "grace": "1s", "keep": "3d", "memory_limit": "1GB"}
    return ITEMS | SHARED | sketch | listed | windows | {"config": files["config"]}


def serving(files):
    token = {"token": "open-sesame", "token_file": files["token"]}
    return token | {"http": "127.0.0.1:0", "metric_items": 1}


def flags(*settings):
    return [flag for each in settings for flag in spell(each).flags]


def kafka(job, files):
    where = ["--brokers", job.brokers, "--input", job.input]
    return [*where, "-X", "client.id=pinned", "-F", files["kafka"]]


def test_version_and_help():
    assert re.fullmatch(r"hitters \d+\.\d+\S*\n", output("--version"))
    commands = {"demo", "run", "send", "watch", "query", "count", "compare", "state"}
    assert commands <= set(output("-h").split())


def test_each_commands_help_lists_its_flags():
    listed = {}

    def note(command):
        said = output(*command.split(), "--help")
        heads = re.findall(r"^  (-\S.*?)(?:  |$)", said, re.M)
        listed[command] = set(re.findall(r"(?<!\S)--?[A-Za-z][\w-]*", " ".join(heads)))

    commands = ["demo", "run", "send", "watch", "query", "count", "compare"]
    commands += [f"state {action}" for action in ("show", "skip-gap", "adopt", "reset")]
    side_by_side(note, commands + ["top"] * bool(pinned("0.2.0")))
    assert "--brokers" in listed["run"]
    assert_kept("flags", dict(sorted(listed.items())))


def test_count(files):
    own = ["--json", "--seen-item", 3, "--last", "1d"]
    reports = json_lines(output("count", files["table"], *own, *flags(FILE, counting(files))))
    tops = [report for report in reports if report["kind"] == "heavy_hitters"]
    assert [(r["window"]["name"], r["window"]["start"], bounds(r)) for r in tops] == [
        ("1d", "2024-02-01T00:00:00.000Z", exactly({1: 25, 2: 10})),
        ("1d", "2024-02-02T00:00:00.000Z", exactly({1: 30})),
        ("last 1d", "2024-02-02T00:00:00.000Z", exactly({1: 30})),
        ("all", None, COUNTS),
    ]
    assert [report["seen"] for report in reports if report["kind"] == "seen"] == [False]
    assert_kept("count", {f"{r['kind']} {r['window']['name']}": fields(r) for r in reports})


def test_count_of_standard_input_in_each_format():
    texts = {
        "lines": "a\nb\na\n",
        "words": "A b, a.",
        "tsv": "item\tdelta\na\t2\nb\t1\n",
        "jsonl": '{"item": "a", "delta": 2}\n["b", 1]\n',
        "json": '[{"item": "a", "delta": 2},\n {"item": "b"}]',
    }

    def check(name):
        printed = output("count", "--json", "--no-nonnegative", "--format", name, input=texts[name])
        assert bounds(json_lines(printed)[0]) == exactly({"a": 2, "b": 1})

    side_by_side(check, texts)


def test_a_range_over_negative_counts_has_a_note():
    asking = ("--item-type", "int", "--range", "1..2", "--quantile", 0.5, "--json")
    report = json_lines(output("count", *asking, input="[1, -1]\n[2, 5]\n"))[1]
    assert not report["strict"] and report["ranges"][0]["note"] and report["quantiles"][0]["note"]


def test_compare(files, tmp_path):
    plot = tmp_path / "errors.png"
    own = ["--json", "--bytes", 2000, "--error", 5, "--plot", plot, "--config", files["config"]]
    shown = json.loads(output("compare", files["table"], *own, *flags(FILE, SHARED)))
    assert [shown[key] for key in ("updates", "l1", "distinct", "error")] == [3, 65, 2, 5]
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert_kept("compare", {"json": fields(shown)})


def check_demo_and_query(files, new_job):
    job = new_job()  # only keeps the process: the demo has a broker of its own
    settings = flags(FILE, counting(files), serving(files))
    demo = launch(job, "demo", files["table"], "--keep-running", *settings)
    url = demo.wait_for_log(r"http://127\.0\.0\.1:\d+")[0]
    token = {"Authorization": "Bearer open-sesame"}
    job.wait_for(
        lambda: json.loads(get(f"{url}/v1/top", token)[1]).get("total") == 65, "the counts"
    )

    def query(*arguments, **variables):
        return json.loads(output("query", *arguments, "--json", variables=variables))

    by_flag, by_file = ("--token", "open-sesame"), ("--token-file", files["token"])
    top = query("top", "--url", url, "--top", 1, "--phi", 0.5, "--last", "2d", *by_flag)
    assert bounds(top) == exactly({1: 55})
    address = ("--http", url.removeprefix("http://"), "--config", files["config"])
    assert bounds(query("frequency", 1, 2, "--window", "all", *address, *by_file)) == COUNTS
    variables = {"HITTERS_URL": url, "HITTERS_TOKEN": "open-sesame"}
    assert query("seen", 2, **variables)["seen"]
    assert query("range", 2, 3, **variables)["estimate"] == 10
    assert query("quantile", 0.5, **variables)["item"] == 1
    assert demo.stop() == 0


def check_send(files, new_job):
    """Other programs read these records, and a job relies on an item keeping to its partition."""
    job = new_job(partitions=3, config={"retention.ms": -1})
    send = ["send", *kafka(job, files), "--config", files["config"]]
    table = [files["table"], *flags(FILE, ITEMS)]
    output(*send, *table, "--partitions", 3)
    output(*send, "--pack", 10, "--record-format", "msgpack", input="a\nb\nc\nd\na\n")
    output(*send, "--raw", input="as it is\n")
    found = []
    with closing(Tail(job.brokers, job.input)) as tail:
        generator = launch(job, *send, "--generate", 100)
        job.wait_for(lambda: found.extend(tail.read()) or len(found) > 30, "generated records")
        assert generator.stop() == 0
    old = [m for m in found if m.timestamp()[1] < 1_710_000_000_000]
    packed = [m for m in found if m.value()[0] > 127]
    records = {
        "plain": sorted(
            [m.partition(), m.timestamp()[1], m.key().hex(), m.value().hex()] for m in old
        ),
        "packed": sorted([m.partition(), sorted(msgpack.loads(m.value()))] for m in packed),
    }
    assert all(records == released(release, "send", records) for release in pinned())
    assert sorted(json.loads(m.value())["delta"] for m in old) == [10, 25, 30]
    assert [m.value() for m in found].count(b"as it is") == 1


def check_watch_and_state(files, new_job):
    job = new_job(partitions=1)
    name = f"hitters-{job.input}"  # the default, which its topics' names follow
    process = {"start": "earliest", "interval": "200ms", "role": "both", "report_format": "json"}
    process |= {"log_format": "text", "log_level": "info", "format": "auto", "item_from": "value"}
    every = [*kafka(job, files), *flags(FIELDS, counting(files), serving(files), process)]
    job.send([{"sku": 1, "price": 2, "at": "2024-02-01T00:00:00Z", "shop": "north"}])
    output("run", "--check", *every)
    running = launch(job, "run", *every).wait_until_ready()
    every += ["--job", name, "--output", f"{name}.reports"]
    job.wait_for(lambda: running.metric("hitters_reports_total") >= 4, "reports")
    watch = ["watch", *kafka(job, files), *every[-4:], "--config", files["config"]]
    reports = json_lines(output(*watch, "--json", "--from-beginning", "--count", 2))
    assert [report["job"] for report in reports] == [name] * 2
    job.wait_for(lambda: running.metric("hitters_updates_total") == 1, "the record")
    assert running.stop() == 0

    output("state", "skip-gap", "-y", *every)
    output("state", "adopt", "--yes", *every, "--where", "shop=south")
    shown = json.loads(output("state", "show", "--json", *every))
    assert "south" in shown["settings"]["--where"] and shown["partitions"][0]["updates"] == 1
    output("state", "reset", "--yes", *every)
    topics = job.admin.list_topics
    wait_for(lambda: f"{name}.state" not in topics(timeout=30).topics, "the state topic to go")


def test_commands_that_need_a_job_or_a_topic(files, new_job):
    checks = {c.__name__: c for c in (check_demo_and_query, check_send, check_watch_and_state)}
    side_by_side(lambda name: checks[name](files, new_job), checks)
