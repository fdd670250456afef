"""The commands of the README and the recipes, run as written but for the broker and the topic."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import manual
from tests.support.job import ROOT, environment
from tests.support.tools import require_tool
from tests.support.waiting import PATIENCE

RECIPES = re.findall(r"^## (.*)", manual.read("docs/recipes.md"), re.M)


def shell(script, **variables):
    given = environment(**variables)
    given["PATH"] = f"{Path(sys.executable).parent}:{given['PATH']}"
    options = {"capture_output": True, "text": True, "timeout": PATIENCE}
    done = subprocess.run(["bash", "-ec", script], cwd=ROOT, env=given, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def lines_for(job, block):
    topic = re.search(r" (?:--input|-t) (\S+)", block)[1]
    block = re.sub(rf"(--input|-t) {topic}\b", rf"\1 {job.input}", block)
    return block.replace("localhost:9092", job.brokers).splitlines()


def start(job, line):
    program, command, *flags = shlex.split(line, comments=True)
    assert (program, command) == ("hitters", "run")
    return job.start(*flags)


@pytest.mark.slow
def test_the_demo_shows_a_burst_enter_and_leave_the_window():
    demo = manual.blocks(manual.read("README.md"), "sh")[0].splitlines()[0]
    said = shell(
        demo, HITTERS_HTTP="127.0.0.1:0", ARGS="", MAKEFLAGS=""
    )  # not those of `make test`
    leaders = re.findall(r"^paths, 5s/1s.*\n.*\n(\S+)", said, re.M)
    assert "/flash-sale" in leaders and leaders[-1] == "/"
    checked = re.findall(r"^(\w+): checked .* listed counts are within their bounds", said, re.M)
    assert checked == ["paths", "networks", "countries"]
    assert re.search(
        r"^countries, per client.country, all time.*\ngroup, item .* exact", said, re.M
    )
    assert re.search(r"^item +requests .*errors .*p99 +exact +clients +exact", said, re.M)
    assert re.search(r"^paths: checked .* of [1-9]\d+ listed values are within", said, re.M)
    assert "The largest surge: /flash-sale rose by at least" in said


def test_the_readmes_own_topic(new_job):
    job = new_job()
    first, second = manual.blocks(manual.section("README.md", "On your own topic"), "sh")[1:3]
    top, send, run, watch, query = lines_for(job, first + second)
    shell(send)
    assert re.search(r"^url, all time.*\n.*\n/home +1", shell(f"{top} --once"), re.M)
    process = start(job, run)
    job.wait_for_report(total=1, window="10m/1m")
    assert "/home" in shell(watch.split("#")[0] + " --count 2", HITTERS_JOB=job.name)
    assert re.search(r"^/home +1 *$", shell(query, HITTERS_URL=process.url), re.M)


def test_the_readmes_file():
    (block,) = manual.blocks(manual.section("README.md", "On a file"), "sh")
    said = shell(block)
    assert re.search(r"^the +\d+", said, re.M) and "--epsilon" in said


@pytest.mark.parametrize("title", RECIPES)
def test_recipe(new_job, title):
    require_tool("kcat")
    job, text = new_job(), manual.section("docs/recipes.md", title)
    *feed, run = lines_for(job, manual.blocks(text, "sh")[0])
    shell("\n".join(feed))
    start(job, run)
    report = job.wait_for_report(lambda report: sum(report["offsets"].values()) == len(feed) - 2)
    assert [[f"`{r['item']}`", str(r["estimate"])] for r in report["items"]] == manual.rows(text)
