"""The targets of `make fuzz` pass on their first inputs, and would notice a wrong reading."""

import pytest

from processor.formats import libraries
from tests.fuzz import targets


def test_the_first_inputs_pass():
    inputs = list(targets.first_inputs())
    assert {data[0] for data in inputs} == set(range(len(targets.TARGETS)))
    for data in inputs:
        targets.run(data)


def test_a_difference_from_the_library_is_a_finding(monkeypatch):
    monkeypatch.setattr(libraries, "parse_json", lambda _: [{"item": "b"}])
    with pytest.raises(AssertionError):
        targets.TARGETS["flat"][0](b'{"item":"a"}')
