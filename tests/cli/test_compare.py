"""`hitters compare`."""

import json

import pytest

from tests.support import bible
from tests.support.job import hitters

# Mean absolute errors from an independent implementation, with 5 rows of 64 to 16,384 columns.
REFERENCE = {"Count-Min": [4955, 700, 76, 4.7, 0.08], "Count Sketch": [1884, 416, 74, 10.5, 0.81]}


def test_the_bible_gives_the_reference_errors_and_advice_that_holds(tmp_path):
    (book := tmp_path / "bible.txt").write_text(bible.text())
    done = hitters("compare", book, "--format", "words", "--json", "--plot", tmp_path / "a.png")
    found = json.loads(done.stdout)
    assert (found["updates"], found["distinct"], round(found["l2"])) == (792_655, 12_550, 100_493)
    for name, expected in REFERENCE.items():
        errors = [row["mean_error"] for row in found["scores"] if row["structure"] == name]
        assert errors == pytest.approx(expected, rel=0.08, abs=0.03)
    assert found["advice"]["widest_gap"] <= found["advice"]["guaranteed_error"] <= found["error"]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_negative_counts_void_guarantees_and_the_last_line_is_settings():
    rows = "item,delta\na,500\nb,-300\nc,7\n"
    said = hitters("compare", "-", "--error", "5", input=rows).stdout
    assert "none: counts are negative" in said
    assert hitters("count", *said.splitlines()[-1].split(), input=rows).returncode == 0


def test_nothing_to_compare():
    done = hitters("compare", "-", input="")
    assert done.returncode and "Traceback" not in done.stderr


def test_events_of_a_json_file(tmp_path):
    (path := tmp_path / "a.jsonl").write_text('{"url": "/a"}\n{"url": "/b"}\n' * 2)
    found = json.loads(hitters("compare", path, "--item", "url", "--json").stdout)
    assert (found["updates"], found["distinct"]) == (4, 2)
