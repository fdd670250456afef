"""Asking a running job, over HTTP and through `hitters query`."""

import json
import time

from click.testing import CliRunner

from processor.cli.query import query
from tests.serve.staged import Staged
from tests.support.job import hitters
from tests.support.schemas import conforming

NUMBERS = [2, 3, 1, 2, 9, 5, 2, 2, 6, 2, 7, 2, 3, 5, 9, 5, 5, 5, 1]


def ask(process, path, status=200, headers=None):
    got, text = process.get(path, headers)
    assert got == status, text
    return json.loads(text)


def wait_for_total(job, process, total, path="/v1/top", headers=None):
    def counted():
        return json.loads(process.get(path, headers)[1]).get("total") == total

    job.wait_for(counted, f"a total of {total}")


def test_every_question_from_any_replica(new_job):
    job = new_job("--item-type", "int", "--seen", "100", "--window", "1h/10m")
    job.send([[1, 100]], timestamp=int(1000 * (time.time() - 40 * 86_400)))
    job.send([[number, 1] for number in NUMBERS])
    for process in [job.start(), job.start("--role", "merger")]:
        wait_for_total(job, process, 19, "/v1/top?window=1h/10m")
        assert conforming(ask(process, "/v1/top"))["majority"] == 1
        recent = conforming(ask(process, "/v1/frequency?item=2&item=4&item=1&last=7d"))
        assert [(r["item"], r["estimate"]) for r in recent["items"]] == [(2, 6), (1, 2), (4, 0)]
        assert ask(process, "/v1/range?from=2&to=5&window=1h/10m")["estimate"] == 13
        assert ask(process, "/v1/quantile?q=0.5&last=24h")["item"] == 3
        assert [ask(process, f"/v1/seen?item={n}")["seen"] for n in (9, 4)] == [True, False]
    for path, cause in {
        "frequency": "needs an item",
        "frequency?item=x": "not an integer",
        "range?from=5&to=2": "ends before it starts",
        "quantile?q=2": "from 0 to 1",
        "top?window=5m": "it has all, 1h/10m",
        "top?last=soon": "with a unit",
        "top?windw=all": "unknown parameter",
    }.items():
        assert cause in ask(process, f"/v1/{path}", 400)["error"]
    assert "/v1/top" in ask(process, "/v1/bottom", 404)["error"]
    for arguments, said in {
        "top --top 1": "1 has the majority",
        "range 2 5": "2 to 5: 13",
        "quantile 0.5 --window 1h/10m": "quantile 0.5: 3",
        "seen 4": "never seen",
        "frequency 2 --json": '"estimate": 6',
    }.items():
        assert said in hitters("query", "--url", process.url, *arguments.split()).stdout
    assert hitters("query", "--url", process.url, "quantile", "7").returncode == 2
    url = process.url
    process.kill()
    assert "no job answers" in hitters("query", "--url", url, "top").stderr


def test_the_token_guards_all_that_shows_items(new_job):
    job = new_job("--token", "sesame", "--metric-items", "1")
    job.send([['sec"ret\n', 5], ["other", 1]])
    process, bearer = job.start(), {"Authorization": "Bearer sesame"}
    wait_for_total(job, process, 6, headers=bearer)
    for question in ("top", "frequency", "seen", "range", "quantile"):
        ask(process, f"/v1/{question}", 401)
        ask(process, f"/v1/{question}", 401, {"Authorization": "Bearer sesam"})
    for path in ("/", "/metrics", "/healthz", "/readyz", "/v1/status"):
        status, text = process.get(path)
        assert status == 200 and 'sec\\"ret' not in text
    metrics = process.get("/metrics", bearer)[1]
    assert 'item="sec\\"ret\\n"' in metrics and '"other"' not in metrics
    assert "--seen N" in ask(process, "/v1/seen?item=a", 400, bearer)["error"]
    assert hitters("query", "top", "--url", process.url).returncode == 1
    assert "other" in hitters("query", "top", "--url", process.url, "--token", "sesame").stdout
    assert "sesame" not in process.log


def test_a_worker_sends_the_asker_to_a_merger(new_job):
    assert "ask a merger" in ask(new_job().start("--role", "worker"), "/v1/top", 421)["error"]


def test_a_name_is_looked_up_as_printed_and_a_backslash_keeps_its_meaning(tmp_path):
    job = Staged(tmp_path, {"urls": {"item": "url", "per": "country"}})
    for count, name in enumerate(["a\nb", r"a\nb", "\0", "\udcff", "0xfe", r"C:\temp"], 1):
        job.count("urls", name, count, name)

    def run(*arguments):
        done = CliRunner().invoke(query, ["--url", job.url, *arguments], catch_exceptions=False)
        assert done.exit_code == 0
        return done

    def listed(*arguments):
        rows = [line.split() for line in run(*arguments).stdout.splitlines()[3:]]
        return {row[0]: int(row[1]) for row in rows if row[1:] and row[1].isdigit()}

    with job.served():
        shown = listed("top")
        assert list(shown) == [r"C:\temp", "0xfe", "0xff", r'"\x00"', r"a\nb", r'"a\nb"']
        for name, count in shown.items():
            assert listed("frequency", name)[name] == count
        assert listed("frequency", r"\x00") == {r'"\x00"': 3, r"\x00": 0}
        assert listed("frequency", r"C:\temp", "0xfe") == {r"C:\temp": 6, "0xfe": 5}
        assert listed("top", "--group", r"a\nb", "--escaped") == {r'"a\nb"': 1}
        literal = run("frequency", r"a\nb", "--json")
        assert [row["estimate"] for row in json.loads(literal.stdout)["items"]] == [2]
        assert "add --escaped" in literal.stderr
        escaped = run("frequency", r"a\nb", "--json", "--escaped")
        assert [row["estimate"] for row in json.loads(escaped.stdout)["items"]] == [1]
