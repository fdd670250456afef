"""--per on Apache Kafka: through a kill, and out by every outlet."""

import json
import random

from tests.support.groups import by_group, check_groups, check_list, exact_lists
from tests.support.job import hitters
from tests.support.schemas import conforming

SIZES = ("--groups", "3", "--group-counters", "16")
FLAGS = ("--item", "url", "--sum", "n", "--per", "tenant", *SIZES)
SMALL = 'small"\n'


def test_each_groups_list_holds_through_a_kill(new_job):
    job = new_job(*FLAGS, "--window", "1h/1m", "--metric-items", "2", partitions=3)
    chance, sent, process = random.Random(0), [], None
    for _ in range(2):
        if process:
            process.kill()
        more = [
            ("large", f"/{int(chance.paretovariate(0.5))}", chance.choice([900, 1000, -100]))
            for _ in range(5000)
        ]
        more += [(SMALL, "/a", 2), (SMALL, "/b", 1), ("gone", "/a", -1 if sent else 1)]
        job.send({"tenant": tenant, "url": url, "n": n} for tenant, url, n in more)
        sent += more
        process = job.start()
        reports = [
            job.wait_for_report(kind="groups", window=window, updates=len(sent))
            for window in ("all", "1h/1m")
        ]
        for report in reports:
            check_groups(conforming(report), by_group(sent))
    for report in reports:
        assert [group["group"] for group in report["groups"]] == ["large", SMALL]
        assert exact_lists({"groups": report["groups"][1:]}) == {SMALL: {"/a": 4, "/b": 2}}
        assert report["groups"][1]["complete"]

    assert json.loads(process.get("/v1/groups")[1])["groups"] == reports[0]["groups"]
    large = conforming(json.loads(process.get("/v1/top?group=large&window=1h/1m&phi=0.2")[1]))
    check_list(large, large["group_total"], by_group(sent)["large"], 0.2)
    assert large["complete"] and large["items"][0]["item"] == "/1"
    assert process.get("/v1/top?group=a&group=b")[0] == 400
    assert json.loads(process.get("/v1/status")[1])["counts"][0]["per"] == "tenant"
    assert process.metric("hitters_listed_groups") == 4
    labels = 'group="small\\"\\n",group_hex="",item="/a",item_hex="",window="all"'
    assert f"hitters_group_item_lower{{{labels}}} 4.0" in process.get("/metrics")[1]
    asked = hitters("query", "top", "--group", SMALL, "--url", process.url).stdout
    assert "66.7%" in asked and "the group's total of 6" in asked
    watched = hitters("watch", *job.address, "--count", "1").stdout
    assert "per tenant, all time" in watched
