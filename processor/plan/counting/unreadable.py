"""Events that have no fields to read, and how a rejected event is named within its record."""

import numpy as np

from processor.formats import _scan
from processor.formats.debezium import faults as of_changes
from processor.formats.events import EventKind, Events
from processor.formats.fields import Selection
from processor.formats.records import Ints
from processor.formats.rejection import Reject, RejectedError
from processor.plan.expressions.evaluators import Subset

_FAULTS = {
    EventKind.BAD_SHAPE: (
        "bad_shape",
        "expected an object, a pair [item, delta], or a list of either",
    ),
    EventKind.TOO_LARGE: ("too_large", _scan.TOO_LARGE_DETAIL),
}
_READABLE = bytes([EventKind.PLAIN, EventKind.PAIR, EventKind.OLD_ROW, EventKind.NEW_ROW])


def readable_events(
    events: Events, selection: Selection, faults: dict[int, RejectedError]
) -> tuple[Subset, Ints, Ints]:
    """The events that can be read, and the sources of the empty ones and of the tombstones."""
    kinds, sources = events.kinds, events.sources
    if kinds.max(initial=0) <= EventKind.PAIR or not kinds.tobytes().translate(None, _READABLE):
        return Subset(events), sources[:0], sources[:0]
    readable = np.isin(kinds, list(_READABLE))
    if not selection.each and all(field.origin != "event" for field in selection.fields):
        readable |= kinds == EventKind.BAD_SHAPE  # such as a list of three, read by _value[2]
    for event in np.flatnonzero(~readable & np.isin(kinds, list(_FAULTS))).tolist():
        faults[event] = RejectedError(*_FAULTS[kinds[event]])
    for kind in of_changes.FAULTS.keys() & set(kinds.tobytes()):
        fault = of_changes.fault(kind, selection)
        faults |= dict.fromkeys(np.flatnonzero(kinds == kind).tolist(), fault)
    subset = Subset(events).keeping(readable)
    return subset, sources[kinds == EventKind.EMPTY], sources[kinds == EventKind.TOMBSTONE]


def rejects(events: Events, faults: dict[int, RejectedError]) -> list[Reject]:
    found: dict[int, Reject] = {}
    for event in sorted(faults):
        source, fault = int(events.sources[event]), faults[event]
        if source not in found:
            found[source] = Reject(source, fault.reason, _placed(events, event, fault))
    return list(found.values())


def _placed(events: Events, event: int, fault: RejectedError) -> str:
    kind, source = events.kinds[event], events.sources[event]
    if kind == EventKind.OLD_ROW:
        return of_changes.in_old_row(fault)
    if kind == EventKind.NEW_ROW:
        return f"after: {fault.detail}"
    first, end = events.sources.searchsorted([source, source + 1])
    several = end - first > 1 and kind <= EventKind.BAD_SHAPE
    return f"element {event - first}: {fault.detail}" if several else fault.detail
