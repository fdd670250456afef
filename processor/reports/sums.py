"""Adds up the partitions' summaries, and keeps each sum while none of its parts changes."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial

from processor.sketches.summary import Shape, Summary
from processor.state.slots import EVER, TIMELESS, Slot
from processor.state.timeline import Sealed, add_up

Partitions = Sequence[Mapping[Slot, Sealed]]


class Sums:
    """Serves one view. Of the sums of the view before, it keeps those that are asked for again."""

    def __init__(self, shape: Shape, previous: "Sums | None") -> None:
        self._shape = shape
        self._before = previous._made if previous else {}
        self._made: dict[Hashable, Summary] = {}

    def by_slot(self, partitions: Partitions) -> dict[Slot, Summary]:
        return {slot: self._of(parts) for slot, parts in _by_slot(partitions).items()}

    def all_time(self, partitions: Partitions, promised: bool) -> Summary:
        """Asked last. It loses no entry of a partition that has all time in one summary."""
        whole = [sealed for each in partitions if (sealed := _all_time(each))]
        rest = _by_slot([each for each in partitions if not _all_time(each)])
        panes = list(map(self._of, rest.values()))
        marks = tuple(map(_marks, rest.values()))

        def parts() -> Iterator[Summary]:
            yield from (Summary.from_bytes(sealed.data) for sealed in whole)
            if rest:  # the promise holds for these partitions' sum, and for no pane by itself
                yield Summary.sum_of(self._shape, panes)

        make = partial(Summary.sum_of, self._shape, parts(), promised, only_for_asking=True)
        ever = self._kept((promised, _marks(whole), marks), make)
        self._before = {}
        return ever

    def _of(self, parts: list[Sealed]) -> Summary:
        return self._kept(_marks(parts), partial(add_up, self._shape, parts))

    def _kept(self, key: Hashable, make: Callable[[], Summary]) -> Summary:
        if key not in self._made:
            self._made[key] = self._before.get(key) or make()
        return self._made[key]


def _all_time(summaries: Mapping[Slot, Sealed]) -> Sealed | None:
    return summaries.get(TIMELESS if summaries.keys() == {TIMELESS} else EVER)


def _by_slot(partitions: Partitions) -> dict[Slot, list[Sealed]]:
    parts = defaultdict(list)
    for summaries in partitions:
        for slot in sorted(summaries.keys() - {EVER}):
            parts[slot].append(summaries[slot])
    return parts


def _marks(parts: list[Sealed]) -> tuple[int, ...]:
    return tuple(part.checksum for part in parts)
