"""Events that have no fields to read, and how a rejected event is named within its record."""

import numpy as np

from processor.formats import _scan
from processor.formats.debezium import faults as of_changes
from processor.formats.events import Events, Shape
from processor.formats.fields import Selection
from processor.formats.records import Ints
from processor.formats.rejection import Reject, RejectedError
from processor.plan.expressions.evaluators import Subset

_FAULTS = {
    Shape.SHAPELESS: ("bad_shape", "expected an object, a pair [item, delta], or a list of either"),
    Shape.TOO_LARGE: ("too_large", _scan.TOO_LARGE_DETAIL),
}
_READABLE = bytes([Shape.PLAIN, Shape.PAIR, Shape.OLD_ROW, Shape.NEW_ROW])


def readable_events(
    events: Events, selection: Selection, faults: dict[int, RejectedError]
) -> tuple[Subset, Ints, Ints]:
    """The events that can be read, and the sources of the empty ones and of the tombstones."""
    shapes, sources = events.shapes, events.sources
    if shapes.max(initial=0) <= Shape.PAIR or not shapes.tobytes().translate(None, _READABLE):
        return Subset(events), sources[:0], sources[:0]
    readable = np.isin(shapes, list(_READABLE))
    if not selection.each and all(field.origin != "event" for field in selection.fields):
        readable |= shapes == Shape.SHAPELESS  # such as a list of three, read by _value[2]
    for event in np.flatnonzero(~readable & np.isin(shapes, list(_FAULTS))).tolist():
        faults[event] = RejectedError(*_FAULTS[shapes[event]])
    for shape in of_changes.FAULTS.keys() & set(shapes.tobytes()):
        fault = of_changes.fault(shape, selection)
        faults |= dict.fromkeys(np.flatnonzero(shapes == shape).tolist(), fault)
    subset = Subset(events).keeping(readable)
    return subset, sources[shapes == Shape.EMPTY], sources[shapes == Shape.TOMBSTONE]


def rejects(events: Events, faults: dict[int, RejectedError]) -> list[Reject]:
    found: dict[int, Reject] = {}
    for event in sorted(faults):
        source, fault = int(events.sources[event]), faults[event]
        if source not in found:
            found[source] = Reject(source, fault.reason, _placed(events, event, fault))
    return list(found.values())


def _placed(events: Events, event: int, fault: RejectedError) -> str:
    shape, source = events.shapes[event], events.sources[event]
    if shape == Shape.OLD_ROW:
        return of_changes.in_old_row(fault)
    if shape == Shape.NEW_ROW:
        return f"after: {fault.detail}"
    first, end = events.sources.searchsorted([source, source + 1])
    several = end - first > 1 and shape <= Shape.SHAPELESS
    return f"element {event - first}: {fault.detail}" if several else fault.detail
