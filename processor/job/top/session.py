"""Reads a topic into counts that live in this process alone."""

import copy
import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from processor.errors import HittersError
from processor.formats.portions import first_portion
from processor.formats.records import UnavailableError
from processor.job import clock
from processor.job.top.coverage import Coverage
from processor.job.top.recognition import Recognition
from processor.job.top.snapshot import Snapshot
from processor.job.top.start import begin
from processor.job.top.survey import Survey, names_its_counts, probing
from processor.job.topics import describe_input
from processor.kafka.client.clients import Clients
from processor.kafka.client.errors import UnreachableError
from processor.kafka.cluster.catalog import Catalog
from processor.kafka.input.events import End, FetchPosition, Run
from processor.kafka.input.faults import OutOfRange
from processor.kafka.input.reader import InputReader
from processor.kafka.partitions import PartitionId
from processor.kafka.registry import open_registry
from processor.plan.decoder import RecordDecoder
from processor.reports.head import Report
from processor.reports.local import BoundedJob, UnboundedJob
from processor.reports.view import ALL_TIME
from processor.settings import Settings
from processor.state.memory import check_memory

_ASK_EVERY = 3000  # for the ends of the partitions
_RETRY_SECONDS = 1.0  # for the registry

log = logging.getLogger(__name__)


class Session:
    """With `once` it ends where the topic ended at its start, and its windows close."""

    def __init__(self, settings: Settings, since: str | None, once: bool) -> None:
        topic, self._once = settings.input or "", once
        self._registry = open_registry(settings, topic)
        self._found = not names_its_counts(settings)
        # Whatever is wrong with the settings shows before a broker is asked.
        self._decoder = RecordDecoder(
            replace(settings, item=("_key",)) if self._found else settings, self._registry
        )
        clients = Clients(settings)
        self._catalog, self._reader = Catalog(clients), InputReader(clients, "hitters-top", topic)
        if self._reader.choice.reason:
            log.info("reader: %s", self._reader.choice)
        self._input = describe_input(settings, self._catalog)
        partitions = self._input.partition_ids
        true_ends = self._catalog.ends(partitions, False) if once else {}
        began = begin(self._catalog, partitions, since, clock.now())
        # An open transaction hides the end. Two asks tell whether it stays open.
        self._asks_owed = 2 * any(began.ends[p] < end for p, end in true_ends.items())
        self.coverage = Coverage(began, dict(began.starts), dict(began.ends))
        self._start(began.starts)
        if any(began.starts.values()):  # a deletion may come without its insertion
            tables = {n: {**own, "nonnegative": False} for n, own in settings.tables.items()}
            settings = replace(settings, nonnegative=False, tables=tables)
        self._given, self._partitions = settings, partitions
        reads_fields = self._found or any(each.decoded for each in self._decoder.plans.selections)
        self._recognition = Recognition() if reads_fields and settings.format == "auto" else None
        self._survey: Survey | None = None
        self.remark: str | None = None
        self._begin_looking()
        self._asking = clock.Ticker(_ASK_EVERY)
        self._stable, self._unseen = began.ends, dict[PartitionId, int]()  # committed and true ends
        # What waits for the registry.
        self._unhandled: list[Run | End | OutOfRange] = []
        self._uncounted: list[Run] = []
        self._retry_at = 0.0
        clients.repeats = False

    @property
    def finished(self) -> bool:
        return self._once and not self.coverage.behind and self._asks_owed <= 0

    def read(self, timeout: float) -> None:
        if time.monotonic() < self._retry_at:
            time.sleep(timeout)
        else:
            self._handle_all(self._unhandled or self._reader.read(timeout))
        if self._asking.due():
            self._ask_for_ends()

    def snapshot(self) -> Snapshot:
        views = self._counts.views(now := clock.now())
        coverage = copy.deepcopy(self.coverage)
        return Snapshot(self.settings, views, coverage, now, self._found, self.remark)

    def conclude(self) -> Iterator[Report]:
        """With `once`: the reports of every window, and then those of all time."""
        counts, now = self._counts, clock.now()
        assert isinstance(counts, BoundedJob)
        self._decoder.plans.conclude()
        snapshot = Snapshot(self.settings, {}, self.coverage, now, self._found, self.remark)
        for view, reading in counts.drain(now):
            yield from snapshot.reports_of(view, reading)
        snapshot = self.snapshot()
        for view, reading in counts.finish(now):
            yield from snapshot.reports_of(view, reading)
        for name in snapshot.names:
            yield from snapshot.reports(name, ALL_TIME.name)

    def close(self) -> None:
        self._reader.close()

    def _begin_looking(self) -> None:
        settings = self._given
        if self._found:
            probe = RecordDecoder(probing(settings), self._registry)
            self._survey = Survey(settings, probe, self._partitions)
            settings = replace(settings, tables=self._survey.tables())
        self._begin_counting(settings)

    def _begin_counting(self, settings: Settings) -> None:
        check_memory(settings)
        self.settings, self._decoder = settings, RecordDecoder(settings, self._registry)
        self._counts = (
            BoundedJob(settings, streaming=False) if self._once else UnboundedJob(settings)
        )
        self.coverage.rejects.clear()
        for plan in self._decoder.plans.values() if self._found else ():
            plan.notes.excuse("--item")

    def _start(self, offsets: Mapping[PartitionId, int]) -> None:
        for partition, offset in offsets.items():
            self._reader.resume(partition, FetchPosition(offset))

    def _handle_all(self, events: Iterable[Run | End | OutOfRange]) -> None:
        coverage, rest = self.coverage, iter(events)
        for event in rest:
            if isinstance(event, Run):
                try:
                    self._take(event.since(coverage.offsets[event.partition]))
                except UnavailableError as error:
                    self._wait_for_registry(error, [event, *rest])
                    return
            elif isinstance(event, End):
                self._reach(event.partition, event.offset)
            else:
                self._skip_deleted(event.partition)
        self._unhandled, coverage.registry_trouble = [], None

    def _wait_for_registry(self, error: Exception, events: list[Run | End | OutOfRange]) -> None:
        """All partitions wait, so that their shares stay true."""
        since = (self.coverage.registry_trouble or ("", clock.now()))[1]
        said = f"The Schema Registry does not answer, so the counts stand still: {error}"
        self.coverage.registry_trouble = said, since
        self._unhandled, self._retry_at = events, time.monotonic() + _RETRY_SECONDS

    def _take(self, run: Run) -> None:
        """If the registry fails it, a call with the same run goes on where this one stopped."""
        coverage = self.coverage
        if self._once:
            end = coverage.ends[run.partition]
            beyond = len(run.since(end))
            run, reached = run.head(len(run) - beyond), end if beyond else 0
        else:
            reached = 0
        if len(run):
            self._uncounted = self._uncounted or self._surveyed(self._recognised(run))
            while self._uncounted:
                rest = self._count(self._uncounted[0])
                self._uncounted[:1] = [rest] if len(rest) else []
            coverage.records += len(run)
            reached = max(reached, run.offset(len(run) - 1) + 1)
        self._reach(run.partition, reached)

    def _recognised(self, run: Run) -> list[Run]:
        """The runs to survey: all so far, if this one shows that the format is another."""
        if not (recognition := self._recognition):
            return [run]
        recognition.take(run)
        self._recognition = None if recognition.done else recognition
        if recognition.format == self._given.format:
            return [run]
        self._given = replace(self._given, format=recognition.format)
        self._begin_looking()
        return list(recognition.runs)

    def _surveyed(self, runs: list[Run]) -> list[Run]:
        """The runs to count: all so far, if these show that other counts are wanted."""
        if not (survey := self._survey):
            return runs
        for run in runs:
            survey.take(run)
        self.remark, self._survey = survey.remark, None if survey.done else survey
        if (tables := survey.tables()).keys() == self.settings.tables.keys():
            return runs
        self._begin_counting(replace(self._given, tables=tables))
        return list(survey.runs)

    def _count(self, run: Run) -> Run:
        """Counts the run's first portion, and returns the rest."""
        records, counted = first_portion(self._decoder.decode_all, run.records(self._decoder.needs))
        for _ in self._counts.add(counted, clock.now()):
            raise AssertionError("no window closes while the session reads")
        for name, rejects in self._counts.take_rejects().items():
            for source, reason, detail in rejects[-1:]:
                place = f"partition {run.partition.label}, offset {run.offset(source)}"
                self.coverage.rejects[name] = f"{place} ({reason}): {detail}"
        return run.since(run.offset(len(records) - 1) + 1)

    def _reach(self, partition: PartitionId, offset: int) -> None:
        coverage = self.coverage
        if self._once and offset >= coverage.ends[partition]:
            offset = coverage.ends[partition]
            self._reader.pause([partition])
        coverage.offsets[partition] = max(offset, coverage.offsets[partition])
        if self._survey:
            self._survey.heard(partition)

    def _skip_deleted(self, partition: PartitionId) -> None:
        offset = self.coverage.offsets[partition]
        oldest = self._catalog.beginnings([partition])[partition]
        if oldest <= offset or describe_input(self._given, self._catalog).id != self._input.id:
            raise HittersError(
                f"the topic {partition.topic} was truncated or made again. Look anew"
            )
        self.coverage.gaps.setdefault(partition, []).append([offset, oldest])
        self._start({partition: oldest})
        self._reach(partition, oldest)

    def _ask_for_ends(self) -> None:
        """Also finds added partitions, and those that an open transaction holds."""
        coverage, catalog = self.coverage, self._catalog
        self._asks_owed -= 1
        try:
            if not self._once:
                partitions = describe_input(self._given, catalog).partition_ids
                added = {p: 0 for p in partitions if p not in coverage.offsets}
                coverage.offsets |= added
                coverage.began.starts.update(added)
                self._start(added)
            stable = catalog.ends(coverage.offsets, committed=True)
            before, self._unseen = self._unseen, catalog.ends(coverage.offsets, False)
        except UnreachableError as error:
            coverage.kafka_trouble = f"Kafka does not answer, so the counts stand still: {error}"
            self._asking.postpone(_ASK_EVERY / 1000)
            return
        coverage.kafka_trouble = None
        if not self._once:  # one ask late, or a busy topic would always seem ahead
            coverage.ends, self._stable = self._stable, stable
        coverage.held = {
            p: (end, coverage.held.get(p, (end, clock.now() - _ASK_EVERY))[1])
            for p, end in stable.items()
            if end < before.get(p, 0) and not (self._once and end > coverage.ends[p])
        }
