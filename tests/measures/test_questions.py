"""The kinds of top-N question that analysts ask of a web log, beside DuckDB's answers."""

import json
import math
import random

import duckdb
import pytest

from tests.measures.rig import Rig, exact

# What to group by, the measures, and the other clauses. All are ordered by the first measure.
QUESTIONS = [
    ("network", "count(*)", {"filter": "network <> 0"}),
    ("region", "count(distinct visitor)", {}),
    ("region", "count(*), sum(network), avg(width), count(distinct visitor)", {}),
    ("maker; model", "count(distinct visitor)", {"filter": "model <> ''"}),
    ("visitor; extract(minute from at); words", "count(*)", {}),
    ("words", "count(*), count(distinct visitor)", {"filter": "page like '%/shop/%'"}),
    ("site", "avg(length(page)), count(*)", {"having": "count(*) > 300"}),
    (r"regexp_replace(page, '^https://([^/]+)/.*$', '\1')", "avg(length(page))", {}),
    ("network; address", "count(*), sum(reloaded), avg(width)", {"filter": "words <> ''"}),
    ("address; address - 1; address - 2", "count(*)", {}),
    ("1; page", "count(*)", {"filter": "at >= '2026-03-01 10:20:00' and reloaded = 0"}),
    ("case when network = 0 then page else '' end", "count(*)", {"offset": 20}),
    ("region", "min(width), max(price), sum(price) filter (where reloaded = 1)", {"asc": True}),
    ("site", "count_if(reloaded = 1) / count(*), count(price), sum(price) / count(*)", {}),
    ("date_trunc('minute', at)", "min(extract(epoch from at)), count(*)", {"asc": True}),
]


@pytest.fixture(scope="module")
def visits(tmp_path_factory):
    chance = random.Random(7)

    def skewed(count):
        return int(count ** chance.random()) - 1

    rows = [
        {
            "at": f"2026-03-01 10:{chance.randrange(40):02}:{chance.randrange(60):02}",
            "visitor": skewed(150),
            "address": 10**9 + skewed(90),
            "region": skewed(30),
            "network": skewed(14),
            "site": skewed(20),
            "maker": skewed(6),
            "model": "m" * skewed(6),
            "words": "w" * skewed(15),
            "page": f"https://{'h' * skewed(14)}.test/{chance.choice(['shop', 'a'])}/{skewed(9)}",
            "width": chance.randrange(300, 4000),
            "reloaded": int(chance.random() < 0.1),
            "price": chance.choice([None, chance.randrange(10_000) / 100]),
        }
        for _ in range(1900)
    ]
    (path := tmp_path_factory.mktemp("visits") / "rows.jsonl").write_text(
        "\n".join(map(json.dumps, rows))
    )
    with duckdb.connect(config={"threads": 1}) as database:
        database.execute("create table visits as from read_json(?)", [str(path)])
        yield rows, database


@pytest.mark.parametrize(("by", "measures", "more"), QUESTIONS)
def test_duckdb_gives_the_same_list(visits, by, measures, more):
    (rows, database), items, skip = visits, by.split("; "), more.get("offset", 0)
    flags = {name: more[name] for name in ("filter", "having") if name in more}
    rig = Rig(4, item=items, measure=measures, top=10 + skip, **flags).send(rows)
    report = rig.ask(order_by=rig.ask()["order_by"] + " asc" * more.get("asc", False))
    sql = (
        f"select {', '.join(f'({each})::text' for each in items)}, {measures} "
        f"from visits where {more.get('filter', 'true')} group by all "
        f"having {more.get('having', 'true')} "
        f"order by {len(items) + 1} {'asc' if 'asc' in more else 'desc'}"
    ).replace("from at", 'from "at"')
    sql = sql.replace(", at)", ', "at")').replace("where at", 'where "at"')
    answer = {row[: len(items)]: row[len(items) :] for row in database.sql(sql).fetchall()}
    firsts = [values[0] for values in answer.values()][skip : skip + 10]
    assert report["complete"] and len(report["items"]) == skip + len(firsts) > skip
    for row, first in zip(report["items"][skip:], firsts, strict=True):
        key = tuple(json.loads(row["item"])) if items[1:] else (row["item"],)
        found = tuple(exact(row["values"]).values())
        for mine, theirs in zip((found[0], *found), (first, *answer[key]), strict=True):
            assert mine == theirs or math.isclose(mine, theirs, rel_tol=1e-12)
