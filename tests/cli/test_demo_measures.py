"""The demo's own check of its measures."""

import pytest

from processor.demo.exact import Record, Request
from processor.demo.measures import ExactMeasures
from processor.errors import HittersError

TRUE = {"requests": 200, "errors": 20, "p99": 0.198, "clients": 50}


def checked(**changed):
    exact = ExactMeasures("paths")
    for n in range(1, 202):  # the report does not reach the last
        request = Request(200 if n % 10 else 503, n, n % 50)
        exact.expect(Record(0, b"", {"paths": [(b"", b"/", 1)]}, request))
    right = {name: {"estimate": x, "lower": x, "upper": x} for name, x in TRUE.items()}
    items = [{"item": "/", "values": right | changed}]
    exact.check({"offsets": {"0": 200}, "totals": right, "items": items})
    return exact.verdict()


@pytest.mark.parametrize("name", TRUE)
def test_a_value_outside_its_bounds_fails_the_demo(name):
    assert "8 of 8 listed values" in checked()
    with pytest.raises(HittersError, match=f"{name} of / is {TRUE[name]}"):
        checked(**{name: dict.fromkeys(("estimate", "lower", "upper"), TRUE[name] + 0.001)})


def test_a_near_miss_at_a_confidence_is_counted_and_a_far_one_fails():
    near = {"estimate": 52, "lower": 51, "upper": 53, "certain": False}
    assert "7 of 8 listed values" in checked(clients=near)
    with pytest.raises(HittersError):
        checked(clients=near | {"estimate": 61, "lower": 60, "upper": 62})
