"""Lets decoded updates into a partition: whole records only, and as far as it may run ahead."""

from bisect import bisect_left, insort
from typing import NamedTuple

import numpy as np

from processor.formats.rejection import Reject
from processor.plan.times import show_time
from processor.plan.updates import Updates
from processor.sketches.batch import MAX_WEIGHT, Ints, weigh
from processor.state.calendar import Calendar
from processor.state.checkpoint import NO_HORIZON
from processor.state.deadlock import next_pane
from processor.state.partition import Partition
from processor.state.watermark import watermarks

MAX_AHEAD = 3_600_000


class Admitted(NamedTuple):
    updates: int
    late: int
    skipped: int
    filtered: int
    tombstones: int
    rejects: list[Reject]
    newest: int | None  # of the times that were counted


class Screened(NamedTuple):
    updates: Updates  # as far as they may enter
    held_at: int | None  # the first source that has to wait for the publisher
    cut_at: int | None  # the first source left for the next call, so that rejects come in portions


def screen(
    partition: Partition,
    updates: Updates,
    now: int,
    published: int | None,
    lead: int | None,
    calendar: Calendar,
    most_rejects: int | None,
) -> Screened:
    """Changes nothing, so that several counts can agree on where to stop."""
    held_at = cut_at = None
    if updates.times is not None and updates.times.max(initial=0) > now + MAX_AHEAD:
        updates = updates.without(_from_the_future(updates.sources, updates.times, now))
    room = MAX_WEIGHT - partition.manifest.weight
    if sum(updates.batch.weights) > room:
        updates = updates.without(_overflowing(updates, room))
    if most_rejects is not None and len(updates.rejects) > most_rejects:
        cut_at = sorted(reject.source for reject in updates.rejects)[most_rejects]
        updates = updates.before(cut_at)
    if updates.times is not None and len(updates.times) and lead is not None:
        sources, times = updates.sources, updates.times
        openers = _too_far(partition, sources, calendar.filed(times), now, published, lead)
        if openers and (free := _first_holdable(partition, sources, times, now, published)) >= 0:
            held_at = next((source for source in openers if source >= free), None)
        updates = updates if held_at is None else updates.before(held_at)
    return Screened(updates, held_at, cut_at)


def enter(partition: Partition, updates: Updates, now: int, calendar: Calendar) -> Admitted:
    manifest, late, newest = partition.manifest, 0, None
    partition.add(updates.batch, None if updates.times is None else calendar.filed(updates.times))
    if updates.times is not None and len(updates.times):
        late, newest = _late(partition, updates.times, calendar), int(updates.times.max())
        _, told, manifest.pending = watermarks(manifest.pending, updates.sources, updates.times)
        if len(told):
            partition.resume(min(int(told[0]), now))
            partition.reach(min(int(told.max()), now))
    skipped, filtered = len(updates.skipped), len(updates.filtered)
    tombstones = len(updates.tombstones)
    manifest.rejected += len(updates.rejects)
    manifest.late += late
    manifest.skipped += skipped
    manifest.filtered += filtered
    manifest.tombstones += tombstones
    tallies = (len(updates.batch), late, skipped, filtered, tombstones)
    return Admitted(*tallies, updates.rejects, newest)


def _late(partition: Partition, times: Ints, calendar: Calendar) -> int:
    """How many updates at least one of their windows will lack."""
    horizon, since = partition.timeline.horizon, partition.manifest.since
    # No window that reaches back before `since` was ever due.
    if horizon > since or (not since and horizon > NO_HORIZON):
        horizon = calendar.late_before(horizon)
    return int(np.count_nonzero(times < horizon))


def _from_the_future(sources: Ints, times: Ints, now: int) -> list[Reject]:
    ahead = times > now + MAX_AHEAD
    detail = f"its time is more than an hour ahead of the clock, which read {show_time(now)}"
    return [Reject(source, "time_in_future", detail) for source in set(sources[ahead].tolist())]


def _too_far(
    partition: Partition, sources: Ints, times: Ints, now: int, published: int | None, lead: int
) -> list[int]:
    """The sources that would open a pane with `lead` unpublished ones before it.

    Panes ahead of the clock are left out: MAX_AHEAD bounds them.
    """
    pane = partition.timeline.pane
    after = max(partition.timeline.horizon - 1, -1 if published is None else published)
    starts = {slot.start for slot in partition.timeline.slots() if slot.length == pane}
    first, last = (int(moment) // pane * pane for moment in (times.min(), times.max()))
    if last <= after or (first == last and first in starts):
        return []
    found, positions = np.unique(times // pane * pane, return_index=True)
    fresh = (found > after) & (found <= now) & ~np.isin(found, list(starts))
    waiting, openers = sorted(start for start in starts if start > after), []
    for position in np.sort(positions[fresh]).tolist():
        start = int(times[position]) // pane * pane
        if bisect_left(waiting, start) >= lead:
            openers.append(int(sources[position]))
        insort(waiting, start)
    return openers


def _first_holdable(
    partition: Partition, sources: Ints, times: Ints, now: int, published: int | None
) -> int:
    """The first source before which the partition's watermark has left the published pane, or -1.

    Only from there may it wait. So the slowest partition never does, and the job cannot deadlock.
    """
    manifest, pane = partition.manifest, partition.timeline.pane
    beyond = next_pane(published, pane)
    if manifest.watermark is not None and manifest.watermark >= beyond:
        return 0
    lasts, told, _ = watermarks(manifest.pending, sources, times)
    moved = lasts[np.minimum(told, now) >= beyond]
    return int(moved[0]) + 1 if len(moved) else -1


def _overflowing(updates: Updates, room: int) -> list[Reject]:
    sources, firsts = np.unique(updates.sources, return_index=True)
    rejects = []
    for source, deltas in zip(sources, np.split(updates.batch.deltas, firsts[1:]), strict=True):
        weight = sum(weigh(deltas))
        if weight > room:
            detail = "it would take the partition's sum of all |delta| past 2^63 - 1"
            rejects.append(Reject(int(source), "overflow", detail))
        else:
            room -= weight
    return rejects
