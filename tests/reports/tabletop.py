"""A job of several partitions with no broker: records in, reports out, the clock moved by hand.

State goes through its stored form, so a restart loses what a kill would lose.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from processor.plan.updates import Updates
from processor.reports.closing import closed_windows
from processor.reports.reporter import Reporter
from processor.reports.view import View
from processor.sketches import stored
from processor.sketches.batch import Batch
from processor.state.checkpoint import Checkpoint, Manifest
from processor.state.counting import Counting
from processor.state.frames import PROGRESS_KEY, Assembler, frames
from processor.state.memory import LEAD_PANES
from processor.state.partition import worth_writing
from processor.state.rules import Rules
from tests.support.settings import configured


class Tabletop:
    def __init__(self, partitions=1, now=0, **flags):
        self.settings, self.now = configured(**flags), now
        self.inputs = [[] for _ in range(partitions)]  # of (item, delta, time)
        self.groups = [[] for _ in range(partitions)]  # of each input, with --per
        self.compacted = {}  # the state topic, as compaction leaves it
        self.written = []  # the keys of the last round
        self.closed, self.changes, self.closed_groups = [], [], []
        self.held = defaultdict(int)
        self.view = None
        self._reporter = Reporter(self.settings)
        self.restart()

    def restart(self):
        self._state = Assembler()
        for key, value in self.compacted.items():
            self._state.feed(key, value)
        assert not self._state.faults
        rules, count = Rules.of(self.settings), len(self.inputs)
        begun = {p: Checkpoint(Manifest(p, "id", rules, count, 0, 0), {}) for p in range(count)}
        self._counting = {
            p: Counting(self.settings, {"": checkpoint}, LEAD_PANES)
            for p, checkpoint in (begun | self._state.checkpoints).items()
        }
        self._owned = {p: counting.counts[""] for p, counting in self._counting.items()}
        self.view = None

    def skip(self, number, offset):
        """As `hitters state skip` does."""
        self._owned[number].skip_to(offset)

    def send(self, partition, item, delta=1, time=None, group=None):
        self.groups[partition].append(group)
        self.inputs[partition].append((item.encode(), delta, self.now if time is None else time))

    def read(self, number, most=None):
        partition, progress = self._owned[number], self._state.progress
        manifest = partition.manifest
        records = self.inputs[number][manifest.next_offset :][:most]
        partition.timeline.fold(progress.horizon)
        updates = Updates.of(records, np.arange(len(records)), bool(self.settings.pane), [])
        if self.settings.per:
            groups = Batch.of(self.groups[number][manifest.next_offset :][:most])
            updates = replace(updates, batch=replace(updates.batch, groups=groups))
        stop = self._counting[number].take({"": updates}, self.now, {"": progress}).stop
        manifest.next_offset += len(records) if stop is None else stop
        self.held[number] += stop is not None
        if manifest.next_offset == len(self.inputs[number]):
            partition.reach(self.now)

    def checkpoint(self, number):
        new, old = self._owned[number].checkpoint(self.now), self._state.manifests.get(number)
        if not old or worth_writing(new.manifest, old, self.settings.grace):
            for key, value in frames(new, old):
                self._write(key, value)

    def publish(self):
        state = self._state
        self.view = View(
            self.settings, state.checkpoints, len(self.inputs), state.progress, self.view
        )
        due, progress = closed_windows(self.view, state.progress)
        for reading in map(self.view.read, due):
            if reading.span.changes:
                self.changes += self._reporter.all_of(self.view, reading, self.now)
            else:
                self.closed.append(self.report(reading))
                if self.settings.per:
                    self.closed_groups.append(self.report(reading, "groups"))
        self._write(PROGRESS_KEY, stored.dump(progress))

    def round(self):
        self.written.clear()
        for number in range(len(self.inputs)):
            self.read(number)
            self.checkpoint(number)
        self.publish()

    def settle(self):
        while self.view is None or self._state.progress.watermark < self.now - self.settings.pane:
            self.round()
        self.round()

    def report(self, reading, kind="heavy_hitters"):
        reports = self._reporter.all_of(self.view, reading, self.now)
        return next(report for report in reports if report["kind"] == kind)

    def ask(self, question, **given):
        texts = {name: [str(value)] for name, value in given.items()}
        return self._reporter.answer(self.view, self.now, question, texts)

    def _write(self, key, value):
        self.written.append(key)
        self._state.feed(key, value)
        self.compacted.pop(key, None)
        if value is not None:
            self.compacted[key] = value
