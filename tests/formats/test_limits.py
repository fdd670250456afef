"""A record that passes a limit is rejected, and its neighbours are counted."""

import json
import subprocess
import sys

import pytest

from processor.formats.portions import portions
from processor.formats.records import Headers, Records, Spans
from processor.plan.decoder import RecordDecoder
from tests.files.reading import read
from tests.formats.hostile import CASES, EACH, crossed, layered, listed
from tests.plan.decoding import decode, reject
from tests.support.settings import configured


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_hostile_records(pytestconfig):
    command = [sys.executable, "-m", "tests.formats.hostile"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=pytestconfig.rootpath)
    expected = {name: outcome for name, (_, outcome) in CASES.items()}
    assert dict(map(json.loads, done.stdout.splitlines())) == expected, done.stderr


def test_a_refused_record_leaves_the_others_cells_as_they_were():
    def event(number):
        return {"a": [{}, {"b": [f"x{number}", number]}], "b": f"y{number}"}

    vast = {"a": [{}] * 2000, "b": ["z"] * 2000}
    updates = decode([vast, event(1), vast, vast, event(4), event(5), vast, event(7)], **EACH)
    assert [(each.source, each.reason) for each in updates.rejects] == [
        (source, "too_large") for source in (0, 2, 3, 6)
    ]
    assert updates.batch.items() == [
        b"%s%d" % (letter, number) for number in (1, 4, 5, 7) for letter in (b"y", b"x", b"")
    ]


def test_portions_keep_each_record_with_its_key_and_headers():
    numbers = [b"%d" % n for n in range(400)]
    values = [b'{"a":%s,"b":"%s"}' % (listed(b"0", 100), b"x" * 900)] * len(numbers)
    headers = Headers.of([[("other", b""), ("h", number)] for number in numbers])
    decoder = RecordDecoder(configured(each="a", item=["_key"], sum="_headers.h", per="b"))
    found = list(portions(decoder.decode, Records(Spans.of(values), Spans.of(numbers), headers)))
    assert len(found) > 1
    for place, updates in found:
        assert updates.batch.items() == [number for number in numbers[place] for _ in range(100)]
        assert updates.batch.deltas.tolist() == (updates.sources + place.start).tolist()
    assert sum(len(updates.batch) for _, updates in found) == 40_000


def test_portions_of_a_file_keep_their_lines():
    lines = [b'{"a":%s,"b":"%0900d"}' % (listed(b"0", 100), n) for n in range(1, 401)]
    lines[350] = crossed(2000, 2000)
    found = read(b"[" + b",\n".join(lines) + b"]", "x.json", each="a", item=("b",))
    assert found.lines == [n for n in range(1, 401) if n != 351 for _ in range(100)]
    assert list(map(int, found.items)) == found.lines
    assert found.reasons == [(351, "too_large")] and "value 351:" in found.rejects[0].detail


def test_json_in_a_key_or_in_a_cell_of_a_table():
    deep, long = layered(2, 32), b'{"a":{"x":%s}}' % listed(b"1e999", 40_000)
    for raw, reason in ((deep, "too_deep"), (long, "too_large")):
        assert reject({}, keys=[raw], item=["_key.a.x"]).reason == reason
        assert reject({}, keys=[raw], item=["_key.a.x"], key_format="json").reason == reason
        cell = raw.decode().replace('"', '""')
        table = f'id,doc\n1,"{cell}"\n2,"{{""a"":{{""x"":7}}}}"\n'
        found = read(table, "x.csv", item=("doc.a.x",))
        assert (found.reasons, found.items) == ([(2, reason)], ["7"])
