"""The fields of a report that come from --per."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from processor.plan.items import ItemType
from processor.sketches import Estimate, GroupList, Summary
from processor.sketches.group_answers import GroupAnswers
from processor.sketches.group_counts import GroupCounts
from processor.sketches.sketch import item_of_text, share_of

Fields = dict[str, Any]


def listings(summary: Summary) -> GroupAnswers:
    return summary.part(GroupCounts).answers()


def group_name(group: bytes) -> Fields:
    return {key.replace("item", "group"): name for key, name in ItemType().show(group).items()}


class GroupReporter:
    """With a partition `missing`, no list is complete."""

    def __init__(
        self, summary: Summary, kind: ItemType, phi: float, top: int, missing: bool
    ) -> None:
        self._listings, self._kind, self._missing = listings(summary), kind, missing
        self._phi, self._top = phi, top

    def many(self, count: int, named: Sequence[bytes]) -> Fields:
        """The `count` largest groups, of all or of those that are named."""
        found = self._listings.largest(count, self._phi, self._top, named)
        return {
            "top": self._top,
            "phi": self._phi,
            "unlisted_group_upper": found.unlisted_upper,
            "groups": [
                group_name(item_of_text(each.group)) | _bounds(each) | self._list(each)
                for each in found.groups
            ],
        }

    def one(self, group: bytes) -> Fields:
        """As a heavy-hitter report has them."""
        found = self._listings.of(group, self._phi, self._top)
        sure = found.lower > 0
        winners = [row for row in found.items if sure and row.lower > found.upper // 2]
        return {
            **group_name(group),
            "group_total": _bounds(found),
            "top": self._top,
            "phi": self._phi,
            "threshold": float(Fraction(str(self._phi)) * found.lower),
            "majority": self._name(winners[0])["item"] if len(winners) == 1 else None,
            **self._list(found),
        }

    def counts(self, group: bytes, items: list[bytes]) -> Fields:
        """As a frequency report has them."""
        rows = sorted(self._listings.estimates(group, sorted(items)), key=lambda row: -row.estimate)
        return {
            **group_name(group),
            "group_total": _bounds(Estimate("", *self._listings.total(group))),
            "items": [self._name(row) | _bounds(row) for row in rows],
        }

    def _list(self, found: GroupList) -> Fields:
        maybe, yes = found.threshold, share_of(found.upper, self._phi)
        return {
            "complete": found.complete and not self._missing,
            "unlisted_upper": found.unlisted_upper,
            "items": [
                {
                    **self._name(row),
                    **_bounds(row),
                    "heavy": "yes" if row.lower >= yes else "maybe" if row.upper >= maybe else "no",
                }
                for row in found.items
            ],
        }

    def _name(self, row: Estimate) -> Fields:
        return self._kind.show(item_of_text(str(row.item)))


def _bounds(row: Estimate | GroupList) -> Fields:
    return {"estimate": row.estimate, "lower": row.lower, "upper": row.upper}
