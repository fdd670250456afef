"""Programs written against the released `processor.sketches` keep working, and its bytes open."""

import inspect
from collections import Counter

import numpy as np
import pytest

from processor import sketches
from tests.released.recorded import FIRST, assert_kept, pinned, released

KEYS = [n % 3 if n % 2 else n * 37 % 61 for n in range(400)]
WEIGHTS = [n % 7 + 1 for n in range(400)]
WORDS = [f"é{key}" for key in KEYS]
SIGNED = [-2 if n % 5 == 4 else weight for n, weight in enumerate(WEIGHTS)]
CASES = {
    "CountMin": (lambda: sketches.CountMin(16, 3, seed=7), WORDS, WEIGHTS),
    "CountSketch": (lambda: sketches.CountSketch(16, 3, seed=7), WORDS, SIGNED),
    "DyadicCountMin": (lambda: sketches.DyadicCountMin(6, 8, 2, seed=7), KEYS, WEIGHTS),
    "MisraGries": (lambda: sketches.MisraGries(8), WORDS, WEIGHTS),
    "Majority": (sketches.Majority, ["a", "b", "a"], [3, 4, 2]),
    "Membership": (lambda: sketches.Membership(100, 4, seed=7), WORDS, WEIGHTS),
    "Sample": (lambda: sketches.Sample(1, seed=7), WORDS, WEIGHTS),
    "Summary": (lambda: sketches.Summary(0.1, 0.1, seed=7), WORDS, WEIGHTS),
    "Summary signed": (lambda: sketches.Summary(0.1, 0.1, seed=7), WORDS, SIGNED),
    "Summary of integers": (lambda: sketches.Summary(0.1, 0.1, bits=6, seen=100), KEYS, WEIGHTS),
}


# All but the first fifty are taken back, and the gate keeps the bounds of those narrow.
CHURN = [f"é{n % 400}" for n in range(750)], [*WEIGHTS, *(-weight for weight in WEIGHTS[:350])]
GROUPS = [f"g{n * n % 11}" for n in range(400)]
if pinned("0.2.0"):
    CASES["Summary gated"] = (lambda: sketches.Summary(0.02, 0.1, nonnegative=True), *CHURN)
GROUPED = {"Groups": WEIGHTS, "Groups signed": SIGNED}


def fed(case):
    if case in GROUPED:
        sketch = sketches.Groups(groups=4, counters=8)
        sketch.update(GROUPS, WORDS, GROUPED[case])
        return sketch
    make, items, deltas = CASES[case]
    sketch = make()
    sketch.update(items, deltas)
    return sketch


def public(thing):
    """Leaves out what Python's own base classes bring, which differs between its versions."""
    inherited = {*dir(ValueError), *dir(tuple)} - {*getattr(thing, "_fields", ())}
    return [name for name in dir(thing) if not name.startswith("_") and name not in inherited]


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
    ]


def test_names_and_members():
    things = {name: getattr(sketches, name) for name in sketches.__all__}
    things |= {case: fed(case) for case in CASES} | {"Answers": sketches.Answers(fed("Summary"))}
    things |= {case: fed(case) for case in GROUPED if "Groups" in things}
    members = {name: public(thing) for name, thing in things.items()}
    assert_kept("library-members", members | {"__all__": sketches.__all__})
    assert issubclass(sketches.FormatError, ValueError)


@pytest.mark.parametrize("release", pinned(), ids=str)
def test_every_released_call_still_binds(release):
    current = {}
    for name in set(sketches.__all__) - {"FormatError"}:
        thing = getattr(sketches, name)
        current[name] = parameters(thing)
        for member in public(thing):
            if callable(method := getattr(thing, member)):
                current[f"{name}.{member}"] = parameters(method)
    signatures = released(release, "library-signatures", dict(sorted(current.items())))
    for name, before in signatures.items():
        after = current[name]
        by_position = [p for p in before if p[1] != "KEYWORD_ONLY"]
        assert [p[:2] for p in after[: len(by_position)]] == [p[:2] for p in by_position], name
        old, new = ({p[0]: p[2] for p in listed} for listed in (before, after))
        assert old.keys() <= new.keys(), name
        assert all(new[key] == default for key, default in old.items() if default), name
        assert all(new[key] for key in new.keys() - old.keys()), name
        if hasattr(getattr(sketches, name, None), "_fields"):  # callers unpack these
            assert list(new) == list(old), name


def answers(case, sketch):
    """Each item's bounds where the structure has them, and else its one answer twice."""
    items = sorted(set(CASES[case][1]))
    if isinstance(sketch, sketches.Summary):
        return [[row.lower, row.upper] for row in sketches.Answers(sketch).estimate(items)]
    if case == "MisraGries":
        return np.transpose(sketch.bounds(items)).tolist()
    if case == "Majority":
        return [[sketch.candidate().item] * 2]
    found = sketch.seen(items) if case == "Membership" else sketch.estimate(items)
    return [[value, value] for value in np.asarray(found).tolist()]


@pytest.mark.parametrize(
    ("release", "case"),
    [(r, case) for case in CASES for r in pinned("0.2.0" if "gated" in case else FIRST)],
    ids=str,
)
def test_released_bytes_answer_as_well_as_they_did_and_merge_with_new_ones(release, case):
    current = {c: [fed(c).to_bytes().hex(), answers(c, fed(c))] for c in CASES}
    stored, before = released(release, "library-bytes", current)[case]
    kind = type(fed(case))
    loaded = kind.from_bytes(bytes.fromhex(stored))
    opened = answers(case, kind.from_bytes(loaded.to_bytes()))
    loaded.merge(fed(case))
    merged = answers(case, loaded)
    if kind in (sketches.Summary, sketches.MisraGries):
        counts = Counter()
        for item, delta in zip(*CASES[case][1:], strict=True):
            counts[item] += delta
        for item, was, once, twice in zip(sorted(counts), before, opened, merged, strict=True):
            assert once[0] <= counts[item] <= once[1] and once[1] - once[0] <= was[1] - was[0]
            assert twice[0] <= 2 * counts[item] <= twice[1]
    else:
        assert opened == before == current[case][1]
        factor = 1 if case in ("Majority", "Membership") else 2
        assert merged == [[factor * value for value in pair] for pair in before]


def group_bounds(sketch):
    """Of each group's total, under the item "", and of each item in each group."""
    found = {}
    for group in sorted(set(GROUPS)):
        rows = [("", sketch.heavy_hitters_of(group))]
        rows += [(row.item, row) for row in sketch.estimate(group, sorted(set(WORDS)))]
        found |= {f"{group} {item}": [row.lower, row.upper] for item, row in rows}
    return found


@pytest.mark.parametrize("case", GROUPED)
@pytest.mark.parametrize("release", pinned("0.2.0"), ids=str)
def test_released_groups_answer_as_well_as_they_did_and_merge_with_new_ones(release, case):
    current = {c: [fed(c).to_bytes().hex(), group_bounds(fed(c))] for c in GROUPED}
    stored, before = released(release, "library-groups", current)[case]
    loaded = sketches.Groups.from_bytes(bytes.fromhex(stored))
    opened = group_bounds(sketches.Groups.from_bytes(loaded.to_bytes()))
    loaded.merge(fed(case))
    merged, counts = group_bounds(loaded), Counter()
    for group, item, delta in zip(GROUPS, WORDS, GROUPED[case], strict=True):
        counts.update({f"{group} ": delta, f"{group} {item}": delta})
    for key, (lower, upper) in before.items():
        assert lower <= opened[key][0] <= counts[key] <= opened[key][1] <= upper, key
        assert merged[key][0] <= 2 * counts[key] <= merged[key][1], key
