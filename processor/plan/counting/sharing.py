"""What several counts have in common is read, and worked out, once."""

from collections.abc import Hashable, Sequence

import numpy as np

from processor.formats.fields import Selection, mode_of
from processor.formats.values import Values
from processor.plan.expressions.evaluators import Evaluator, Subset


def pooled(selections: Sequence[Selection]) -> tuple[list[Selection], list[int]]:
    """Fewer selections that read as much, and which of them serves each of the given ones.

    Only those that cut records into the same events are pooled. One with `each` stays apart, since
    the limit on its events goes by its own fields.
    """
    places: dict[Hashable, int] = {}
    pools: list[Selection] = []
    served = []
    for selection in selections:
        cutting = (selection.decoded, selection.tombstones, mode_of(selection))
        alike = selection if selection.each else cutting
        at = places.setdefault(alike, len(pools))
        if at == len(pools):
            pools.append(selection)
        fields = dict.fromkeys(pools[at].fields + selection.fields)
        pools[at] = pools[at]._replace(fields=tuple(fields))
        served.append(at)
    return pools, served


class SharedValues:
    """The values of clauses for one run of records. Each value depends on its event alone."""

    def __init__(self) -> None:
        self._known: dict[Hashable, tuple[Subset, Values]] = {}

    def value(self, meaning: Hashable | None, evaluator: Evaluator, subset: Subset) -> Values:
        """Terms of one `meaning` give the same. None is no other evaluator's."""
        if meaning is None:
            return evaluator(subset)
        key = (meaning, subset.events)
        if key in self._known:
            known, values = self._known[key]
            if known.rows is None:
                return values if subset.rows is None else values.take(subset.rows)
            if subset.rows is not None and np.array_equal(known.rows, subset.rows):
                return values
            if known.size > subset.size:
                return evaluator(subset)
        self._known[key] = (subset, evaluator(subset))
        return self._known[key][1]
