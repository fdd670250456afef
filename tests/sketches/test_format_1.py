"""Summaries of format 1, with the exact counts of items 0 to 30 and what its release answered."""

import json
from pathlib import Path

import pytest

from processor.sketches import Answers, Summary

CASES = list(map(json.loads, Path(__file__).with_name("format_1.jsonl").read_text().splitlines()))
ITEMS = range(31)


def opened(case):
    return Summary.from_bytes(bytes.fromhex(case["stored"]))


@pytest.mark.parametrize("case", CASES)
def test_bounds_are_no_wider_than_they_were(case):
    for summary in (opened(case), Summary.from_bytes(opened(case).to_bytes())):
        answers = Answers(summary, nonnegative=case["nonnegative"])
        assert (answers.strict, answers.l2) == (case["nonnegative"], case["l2"])
        assert answers.heavy_hitters(0.01, 100).unlisted_upper <= case["unlisted_upper"]
        rows = zip(answers.estimate(ITEMS), case["counts"], case["bounds"], strict=True)
        for row, count, (lower, upper) in rows:
            assert lower <= row.lower <= count <= row.upper <= upper


@pytest.mark.parametrize("case", CASES)
def test_they_merge_with_new_ones_and_go_on(case):
    new = Summary.of_shape(opened(case).shape)
    new.nonnegative = case["nonnegative"]
    new.update(ITEMS, list(ITEMS))
    new.merge(opened(case))
    new.update(ITEMS, [-count for count in case["counts"]])
    assert new.nonnegative == case["nonnegative"]
    assert all(row.lower <= int(row.item) <= row.upper for row in Answers(new).estimate(ITEMS))
