"""A top list for each group, against exact counts."""

import copy
import pickle
import random
from collections import Counter, defaultdict
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from processor.sketches import FormatError, Groups, stored
from tests.sketches.streams import ITEMS, SIGNED
from tests.support.fuzzing import ROUNDS, SEED


def fed(sketch, stream):
    if stream:
        sketch.update(*zip(*stream, strict=True))
    return sketch


def merged_somehow(chance, shape, stream):
    """Deals the stream to partitions, then merges them in a random order, saving and loading."""
    parts = [[] for _ in range(chance.randint(1, 5))]
    for update in stream:
        chance.choice(parts).append(update)
    sketches = [fed(Groups(*shape), part) for part in parts]
    while len(sketches) > 1:
        chance.shuffle(sketches)
        other = sketches.pop()
        sketches[0].merge(other)
        if chance.random() < 0.5:
            sketches[0] = Groups.from_bytes(sketches[0].to_bytes())
    return sketches[0]


def text(name):
    return name.decode(errors="surrogateescape") if isinstance(name, bytes) else str(name)


def tallied(stream):
    counts, weights = defaultdict(Counter), Counter()
    for group, item, delta in stream:
        counts[text(group)][text(item)] += delta
        weights[text(group)] += abs(delta)
    return counts, weights


def check(sketch, stream, phi=0.2, top=2):
    """Every claim holds, and no interval is wider than the stated worst case."""
    counts, weights = tallied(stream)
    shared = weights.total() // ((sketch.groups + 1) // 2 + 1) * (len(counts) > sketch.groups)
    found = sketch.heavy_hitters(phi, top)
    listed = {each.group: each for each in found.groups}
    assert len(listed) == len(found.groups) <= sketch.groups
    for group in [*counts, "never sent"]:
        exact, own = counts[group], sketch.heavy_hitters_of(group, phi, top)
        assert own.lower <= exact.total() <= own.upper <= own.lower + shared
        assert listed[group] == own if group in listed else exact.total() <= found.unlisted_upper
        widest = shared + weights[group] // ((sketch.counters + 1) // 2 + 1)
        for row in [*own.items, *sketch.estimate(group, [*exact, "never sent"])]:
            assert row.lower <= exact[row.item] <= row.upper <= row.lower + widest
            assert row.lower <= row.estimate <= row.upper
        others = [exact[item] for item in exact.keys() - {row.item for row in own.items}]
        assert max(others, default=0) <= own.unlisted_upper
        if own.complete:
            assert all(n <= 0 or n < Fraction(str(phi)) * exact.total() for n in others)


@given(
    st.lists(st.tuples(ITEMS, ITEMS, SIGNED), max_size=60),
    st.tuples(st.integers(1, 4), st.integers(1, 4)),
    st.randoms(use_true_random=True),
)
def test_any_names_and_deltas_in_any_split_and_merge_order(stream, shape, chance):
    check(merged_somehow(chance, shape, stream), stream)


@pytest.mark.parametrize("lowest", [1, -1, -4], ids=["insertions", "some deletions", "signed"])
def test_long_streams_that_overflow_both_tables(lowest):
    for seed in range(SEED * 1000, SEED * 1000 + 40 * ROUNDS):
        chance = random.Random(seed)
        shape, many = (chance.randint(1, 9), chance.randint(1, 9)), chance.choice([3, 12, 60])
        stream = []
        for _ in range(chance.randrange(900)):
            group, item = (chance.randrange(chance.choice([2, n])) for n in (many, 40))
            stream.append((group, item, chance.randint(lowest, 4) * chance.choice([1, 1, 1, 30])))
            if lowest < 0 and chance.random() < 0.2:  # hides the item behind a small total
                stream.append((group, "counterweight", -stream[-1][2]))
        print("seed", seed)
        check(merged_somehow(chance, shape, stream), stream)
        pieces, cut = Groups(*shape), chance.randrange(900)
        fed(pieces, stream[:cut])
        resumed = fed(Groups.from_bytes(pieces.to_bytes()), stream[cut:])
        assert resumed.to_bytes() == fed(Groups(*shape), stream).to_bytes()


@pytest.mark.parametrize("lowest", [1, -3], ids=["insertions", "signed"])
def test_all_is_exact_while_the_items_fit_in_the_budget_however_they_are_shared(lowest):
    for seed in range(SEED * 1000, SEED * 1000 + 30 * ROUNDS):
        chance = random.Random(seed)
        shape = groups, counters = chance.randint(1, 9), chance.randint(1, 9)
        names = range(chance.randint(1, groups))
        pairs = [(min(chance.choices(names, k=3)), item) for item in range(groups * counters)]
        stream = [(*pair, chance.randint(lowest, 9)) for pair in pairs * 3]
        chance.shuffle(stream)
        sketch = merged_somehow(chance, shape, stream)
        for group, exact in tallied(stream)[0].items():
            rows = sketch.estimate(group, list(exact))
            assert rows == [(item, n, n, n) for item, n in exact.items()], seed


@pytest.mark.parametrize("deltas", [1, [2, -1]], ids=["insertions", "signed"])
def test_the_longest_list_pays_when_the_budget_ends(deltas):
    whole = Groups(16, 8)
    for part in range(4):
        sketch = Groups(16, 8)
        sketch.update("middling", range(40))
        sketch.update("endless", range(part * 900, (part + 1) * 900), np.resize(deltas, 900))
        whole.merge(sketch)
    assert whole.estimate("middling", range(40)) == [(str(n), 4, 4, 4) for n in range(40)]
    assert whole.estimate("endless", ["never sent"])[0].upper > 0
    assert whole._tables.sizes.items <= 16 * (8 if deltas == 1 else 20)


def test_a_list_that_once_had_the_whole_budget_gives_its_memory_back():
    sketch = Groups(32, 32)
    for group in range(32):
        sketch.update(group, range(3000))
        assert sketch._tables.sizes.allocated < 4 * 32 * 32 * 110


def test_stored_lists_that_overdraw_the_budget_are_refused():
    state = fed(Groups(2, 3), [(n % 2, n, 1) for n in range(6)])._tables.dump()
    with pytest.raises(FormatError, match="bad size"):
        Groups.from_bytes(stored.dump(replace(state, counters=2)))


def test_one_group_for_all_items_is_that_group_for_each():
    chance, once, each = random.Random(0), Groups(3, 4), Groups(3, 4)
    for _ in range(200):
        group, items = f"a long name {chance.randrange(9)}", chance.choices(range(20), k=50)
        once.update(group, items, delta := chance.choice([1, 1, 9, -2]))
        each.update([group] * len(items), items, delta)
    assert once.to_bytes() == each.to_bytes()


def test_six_events_beside_millions_get_their_exact_list():
    large = np.random.default_rng(0).zipf(1.1, 100_000)
    whole = Groups()
    for part in range(3):
        sketch = Groups()
        sketch.update("us", large[part::3], 30)
        sketch.update("li", ["/a", "/b" if part else "/c"])
        whole.merge(sketch)
    us, li = whole.heavy_hitters().groups
    assert (us.group, us.lower, us.upper) == ("us", 3_000_000, 3_000_000)
    assert li == ("li", 6, 6, 6, [("/a", 3, 3, 3), ("/b", 2, 2, 2), ("/c", 1, 1, 1)], 1, 0, True)


def test_what_is_live_stays_exact_however_many_groups_have_come_and_gone():
    stream = [("balanced", "up", 7), ("balanced", "down", -7)]
    for n in range(5000):
        stream += [(n, f"row {n}", 3), ("steady", n, 1), ("steady", n, -1), (n, f"row {n}", -3)]
    found = fed(Groups(3, 2), stream).heavy_hitters()
    items = [("up", 7, 7, 7), ("down", -7, -7, -7)]
    assert found == ([("balanced", 0, 0, 0, items, 1, 0, True)], 0)


@pytest.mark.parametrize("deltas", [1, np.resize([2, 2, -1], 20_000)], ids=["insertions", "signed"])
def test_memory_is_fixed_however_many_groups_come(deltas):
    sketch, chance = Groups(16, 8), np.random.default_rng(1)
    assert sketch._tables.sizes.allocated == 0
    for _ in range(5):
        sketch.update(chance.zipf(1.2, 20_000), chance.integers(10**9, size=20_000), deltas)
        assert sketch._tables.sizes.allocated < 41 * 21 * 110
    assert [each.group for each in sketch.heavy_hitters().groups[:2]] == ["1", "2"]


def test_a_list_that_cannot_be_complete_is_not_buried_under_maybes():
    sketch = Groups(1, 50)
    sketch.update("flat", [*range(5000), "big", *range(40)], [*[1] * 5000, 900, *[1] * 40])
    found = sketch.heavy_hitters_of("flat", phi=0.001, top=3)
    assert not found.complete and len(found.items) == 3 and found.items[0].item == "big"


def test_bad_input_adds_nothing():
    sketch = Groups(2, 2)
    sketch.update("g", {"a": 2**62})
    before = sketch.to_bytes()
    for error, arguments in [
        (ValueError, (["g"], ["a", "b"])),
        (TypeError, ([None], ["a"])),
        (TypeError, ("g", "abc")),
        (OverflowError, ("g", ["a"], -(2**62))),
    ]:
        with pytest.raises(error):
            sketch.update(*arguments)
    with pytest.raises(OverflowError):
        sketch.merge(sketch)
    with pytest.raises(ValueError, match="cannot merge"):
        sketch.merge(Groups(2, 3))
    with pytest.raises(ValueError, match="groups must number"):
        Groups(0)
    assert sketch.to_bytes() == before and sketch.total == 2**62


def test_a_copy_is_its_own():
    sketch = fed(Groups(2, 2), [(n % 5, n % 7, n - 9) for n in range(50)])
    before = sketch.to_bytes()
    for other in (copy.deepcopy(sketch), pickle.loads(pickle.dumps(sketch))):
        assert other.to_bytes() == before
        other.update(1, [1], 99)
    assert sketch.to_bytes() == before
