"""Holds what a report says of groups to exact counts."""

import random
from collections import Counter, defaultdict
from fractions import Fraction


def by_group(updates):
    """Each group's counts, from (group, item, delta)."""
    counts = defaultdict(Counter)
    for group, item, delta in updates:
        counts[group][item] += delta
    return counts


def check_groups(report, counts):
    assert report["total"] == sum(each.total() for each in counts.values())
    listed = [group["group"] for group in report["groups"]]
    assert len(set(listed)) == len(listed)
    for name in counts.keys() - listed:
        assert counts[name].total() <= report["unlisted_group_upper"], name
    for group in report["groups"]:
        check_list(group, group, counts.get(group["group"], Counter()), report["phi"])


def check_list(ranked, total, counts, phi):
    """`ranked` has one group's items, and `total` the bounds of its total."""
    assert total["lower"] <= counts.total() <= total["upper"], total
    threshold = max(1, Fraction(str(phi)) * counts.total())
    for row in ranked["items"]:
        count = counts[row["item"]]
        assert row["lower"] <= count <= row["upper"], (row, count)
        assert row["heavy"] in ("maybe", "yes" if count >= threshold else "no"), (row, count)
    others = [counts[item] for item in counts.keys() - {row["item"] for row in ranked["items"]}]
    assert max(others, default=0) <= ranked["unlisted_upper"]
    assert not ranked["complete"] or max(others, default=0) < threshold


def exact_lists(report):
    """Each group's items and their counts, all of which must be certain."""
    rows = [row for group in report["groups"] for row in (group, *group["items"])]
    assert all(row["lower"] == row["estimate"] == row["upper"] for row in rows)
    return {g["group"]: {r["item"]: r["estimate"] for r in g["items"]} for g in report["groups"]}


def sales(count):
    """(country, product, cents) of 3,000 products that sell about equally in five countries."""
    chance = random.Random(0)
    countries = chance.choices(["us", "de", "jp", "br", "nz"], [9, 5, 3, 2, 1], k=count)
    return [(name, f"p{chance.randrange(3000)}", chance.randrange(10**5)) for name in countries]


def check_top_ten(report, counts):
    """Each group's list is its true top ten, in order and exact."""
    found = {group: list(items.items()) for group, items in exact_lists(report).items()}
    assert found == {group: each.most_common(10) for group, each in counts.items()}
