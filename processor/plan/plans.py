"""The plans of all of a job's counts."""

from collections.abc import Sequence
from typing import TypeAlias

from processor.formats.events import Events
from processor.plan.counting.sharing import SharedValues, pooled
from processor.plan.plan import Plan
from processor.plan.updates import Updates
from processor.settings.counts import naming
from processor.settings.reading import ReadingSettings

ByCount: TypeAlias = dict[str, Updates]


class Plans(dict[str, Plan]):
    def __init__(self, settings: ReadingSettings, timed: bool) -> None:
        for name, count in settings.counts.items():
            with naming(name):
                self[name] = Plan(count, timed)
        self.selections, self._served = pooled([plan.selection for plan in self.values()])

    def run(self, events: Sequence[Events]) -> ByCount:
        """`events` are those of each of `selections`."""
        return self.run_each([events[at] for at in self._served])

    def run_each(self, events: Sequence[Events]) -> ByCount:
        """`events` are those of each count."""
        shared = SharedValues()
        return {name: self[name].run(own, shared) for name, own in zip(self, events, strict=True)}

    def conclude(self) -> None:
        for plan in self.values():
            plan.notes.conclude()


def only(counted: ByCount) -> Updates:
    (updates,) = counted.values()
    return updates
