"""Finds where partitions go on from: their last checkpoint, or the job's start."""

import logging
from collections.abc import Collection
from contextlib import closing
from typing import NamedTuple

from processor.errors import HittersError
from processor.job import clock
from processor.job.job import Job
from processor.job.state_log import StateLog
from processor.job.topics import uncovered
from processor.kafka.partitions import PartitionId
from processor.settings.counts import prefix
from processor.state.checkpoint import Checkpoint, Manifest
from processor.state.counts import StoredCounts
from processor.state.rules import Rules

log = logging.getLogger(__name__)


class Restored(NamedTuple):
    checkpoints: dict[str, Checkpoint]  # of this process's counts; some may have just begun
    stored: dict[str, Manifest]  # what the state topic holds


def read_state(job: Job, wanted: Collection[PartitionId]) -> StoredCounts:
    """The state at the log's true end, once it is known to be whole and to fit this process."""
    settings, partitions = job.settings, {*job.topics.input.partition_ids, *wanted}
    # Asked first: an offset is committed with its checkpoint, so that must then be in the log.
    committed = job.patiently(lambda: job.catalog.committed(settings.job_name, partitions))
    with closing(StateLog(job, [partition.number for partition in wanted])) as reader:
        reader.settle()
        if any(p.number not in reader.state.manifests for p in committed):
            reader.settle()  # compaction may have removed one for a successor beyond the first end
    for name, manifest in reader.state.all_manifests():
        job.verify(name, manifest)
    if orphans := sorted(p for p in committed if p.number not in reader.state.manifests):
        raise uncovered(settings, orphans[0], committed[orphans[0]])
    return reader.state


def restore(job: Job, partitions: Collection[PartitionId]) -> dict[PartitionId, Restored]:
    with job.metrics.restore_seconds.time():
        state = read_state(job, partitions)
    return {partition: _restored(job, state, partition) for partition in partitions}


def _restored(job: Job, state: StoredCounts, partition: PartitionId) -> Restored:
    stored, rules = state.manifests.get(partition.number, {}), _rules(job)
    fitting = {
        name: checkpoint
        for name, checkpoint in state.checkpoints.get(partition.number, {}).items()
        if checkpoint.manifest.rules == rules.get(name)
    }
    for checkpoint in fitting.values():  # the brokers may have begun to give ids
        checkpoint.manifest.topic_id = job.topics.input.id
    # The others have counted nothing. If no count goes on, the partition can be read again.
    model = next(iter(fitting.values())).manifest if fitting else _begin(job, state, partition)
    for name in rules.keys() - fitting.keys():
        fitting[name] = begun(model, rules[name], name in stored)
        if name in stored:
            log.info(
                "%spartition %s had counted nothing, and begins again at offset %d with new "
                "settings: %s",
                *(prefix(name), partition.label, model.next_offset),
                rules[name].differences(stored[name].rules),
            )
        elif stored:
            log.info(
                "%sbegins at offset %d of partition %s",
                prefix(name),
                model.next_offset,
                partition.label,
            )
    return Restored({name: fitting[name] for name in rules}, stored)


def begun(model: Manifest, rules: Rules, again: bool = False) -> Checkpoint:
    """A count that starts where the count of `model` stands."""
    start = model.next_offset
    manifest = Manifest(
        model.partition, model.topic_id, rules, model.first_partitions, start, start
    )
    manifest.whole, manifest.begun_again = not start, again
    manifest.leader_epoch = model.leader_epoch
    if start > model.start_offset or model.added_at is not None:
        manifest.added_at = clock.now()
    return Checkpoint(manifest, {})


def _rules(job: Job) -> dict[str, Rules]:
    return {name: Rules.of(count) for name, count in job.settings.counts.items()}


def _begin(job: Job, state: StoredCounts, partition: PartitionId) -> Manifest:
    settings, number = job.settings, partition.number
    firsts = (manifest.first_partitions for _, manifest in state.all_manifests())
    first = min(firsts, default=job.topics.input.partitions)
    before = state.manifests.get(partition.number, {}).values()
    # All that a partition added later holds came after the job's start.
    if settings.start == "latest" and number < first and not before:
        start = job.patiently(lambda: job.catalog.ends([partition], True))[partition]
    else:
        start = job.patiently(lambda: job.catalog.beginnings([partition]))[partition]
    start = max(start, min((manifest.start_offset for manifest in before), default=0))
    return Manifest(number, job.topics.input.id, Rules.of(settings), first, start, start)


def out_of_range(job: Job, partition: PartitionId, offset: int) -> HittersError:
    """Why the broker has no such offset."""
    job.patiently(job.recheck_topics)
    oldest = job.patiently(lambda: job.catalog.beginnings([partition]))[partition]
    if oldest > offset:
        return HittersError(
            f"offsets {offset} to {oldest - 1} of {partition} were deleted "
            "before they were counted. Stop the job and run `hitters state skip-gap` to go on "
            "without them; reports will then show the gap"
        )
    return HittersError(
        f"{partition} no longer holds what was read before offset {offset}: "
        "its log was truncated, so records were counted that are gone. Stop the job and run "
        "`hitters state reset` to count the input again"
    )
