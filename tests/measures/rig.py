"""A job with measures and no broker: events in, reports out. Its state goes through storage."""

import json

from processor.formats.records import Records, Spans
from processor.plan.decoder import RecordDecoder
from processor.reports.reporter import Reporter
from processor.reports.view import View
from processor.state.checkpoint import Checkpoint, Manifest, Progress
from processor.state.counting import Counting
from processor.state.frames import Assembler, frames
from processor.state.partition import Partition
from processor.state.rules import Rules
from tests.support.settings import configured

NOW = 1_800_000_000_000


class Rig:
    def __init__(self, partitions=1, **flags):
        self._configure(flags)
        rules = Rules.of(self.settings)
        self.checkpoints = {
            p: Checkpoint(Manifest(p, "id", rules, partitions, 0, 0), {}) for p in range(partitions)
        }

    def send(self, events):
        """Deals them round the partitions, each of which is restored first and stored after."""
        self._view = None
        for p, checkpoint in self.checkpoints.items():
            own = events[p :: len(self.checkpoints)]
            counting = Counting(self.settings, {"": checkpoint})
            if own:
                counting.take({"": self.decoded(own)}, NOW, {"": Progress()})
            partition = counting.counts[""]
            partition.manifest.next_offset += len(own)
            partition.reach(NOW)
            self._store(partition)
        return self

    def adopt(self, **flags):
        self._configure(flags)
        for checkpoint in list(self.checkpoints.values()):
            partition = Partition(checkpoint)
            partition.adopt(Rules.of(self.settings), 0, NOW)
            self._store(partition)

    def decoded(self, events):
        return self._decoder.decode(Records(Spans.of([json.dumps(e).encode() for e in events])))

    @property
    def view(self):
        if not self._view:
            self._view = View(self.settings, self.checkpoints, len(self.checkpoints), Progress())
        return self._view

    def ask(self, route="measures", **given):
        texts = {name: [str(value)] for name, value in given.items()}
        return Reporter(self.settings).answer(self.view, NOW, route, texts)

    def _configure(self, flags):
        self.settings, self._view = configured(**{"item": ["k"]} | flags), None
        self._decoder = RecordDecoder(self.settings)

    def _store(self, partition):
        state = Assembler()
        for key, value in frames(partition.checkpoint(NOW), None):
            state.feed(key, value)
        self.checkpoints |= state.checkpoints


def exact(values):
    """Bounded values as plain ones."""
    assert all(each["lower"] == each["estimate"] == each["upper"] for each in values.values())
    return {name: each["estimate"] for name, each in values.items()}


def table(ranked):
    return [(row["item"], *exact(row["values"]).values()) for row in ranked["items"]]
