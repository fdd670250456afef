"""Counts one input partition for all of a job's counts. `run`, `top` and `count` all feed it."""

from collections.abc import Mapping
from typing import NamedTuple

from processor.plan.updates import Updates
from processor.settings import CountSettings
from processor.state.admission import Admitted, enter, screen
from processor.state.calendar import Calendar
from processor.state.checkpoint import Checkpoint, Progress
from processor.state.deadlock import next_pane
from processor.state.partition import Partition


class Taken(NamedTuple):
    counts: dict[str, Admitted]
    stop: int | None  # the first source that was left for a later call
    waiting: list[str]  # the counts that cannot take it until more of their windows are published


class Counting:
    """All of the counts take the same records, so they stand at one offset."""

    def __init__(
        self,
        settings: CountSettings,
        checkpoints: Mapping[str, Checkpoint],
        lead: int | None = None,
        most_rejects: int | None = None,
    ) -> None:
        """A count gets about `lead` panes beyond what is published, or without it any number."""
        self._pane, self._lead, self._most_rejects = settings.pane, lead, most_rejects
        self._calendar = Calendar(settings)
        self.counts = {name: Partition(each) for name, each in checkpoints.items()}
        for name, partition in self.counts.items():
            partition.promise(settings.counts[name].nonnegative)
        self.manifests = [partition.manifest for partition in self.counts.values()]

    def take(
        self, counted: Mapping[str, Updates], now: int, progress: Mapping[str, Progress]
    ) -> Taken:
        """Counts the updates, or those of their first sources."""
        limits = self._lead, self._calendar, self._most_rejects
        screened = {
            name: screen(self.counts[name], updates, now, progress[name].watermark, *limits)
            for name, updates in counted.items()
        }
        stops = (at for each in screened.values() for at in (each.held_at, each.cut_at))
        stop = min((at for at in stops if at is not None), default=None)
        waiting = [name for name, each in screened.items() if each.held_at == stop is not None]
        admitted = {}
        for name, (updates, *_) in screened.items():
            partition = self.counts[name]
            head = updates if stop is None else updates.before(stop)
            admitted[name] = enter(partition, head, now, self._calendar)
            if len(screened) > 1:
                wanted = next_pane(progress[name].watermark, self._pane or 1)
                partition.manifest.waits_for = wanted if name in waiting else None
        return Taken(admitted, stop, waiting)
