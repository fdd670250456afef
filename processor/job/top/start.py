"""Where a session begins: at one moment for all partitions, so that their shares are true."""

from typing import NamedTuple

from processor.errors import UsageError
from processor.kafka.cluster.catalog import Catalog
from processor.kafka.partitions import PartitionId
from processor.settings import values

EARLIEST, LATEST = "earliest", "latest"

_STEPS = ("10s", "2m", "10m", "1h", "1d", EARLIEST)
_QUICKLY_READ = 300_000  # records


class Start(NamedTuple):
    moment: int | None  # None if it is the oldest record kept
    starts: dict[PartitionId, int]
    ends: dict[PartitionId, int]  # as they stood then


def since_of(text: str | None) -> str | None:
    """Checks --since."""
    if text is None or (word := text.strip().lower()) in (EARLIEST, LATEST):
        return text and word
    try:
        values.duration(text)
    except ValueError as error:
        raise UsageError(f"--since takes earliest, latest or a duration: {error}") from None
    return text


def begin(catalog: Catalog, partitions: list[PartitionId], since: str | None, now: int) -> Start:
    """Without `since`, as far back as is quickly read, but far enough to have some records."""
    oldest = catalog.beginnings(partitions)
    ends = catalog.ends(partitions, committed=True)

    def at(text: str) -> Start:
        if text == EARLIEST:
            return Start(None, oldest, ends)
        if text == LATEST:
            return Start(now, ends, ends)
        moment = now - values.duration(text)
        return Start(moment, ends | catalog.offsets_at(ends, moment), ends)

    if since or _size(at(EARLIEST)) <= _QUICKLY_READ:
        return at(since or EARLIEST)
    chosen = at(_STEPS[0])
    for further in map(at, _STEPS[1:]):
        if _size(chosen) and _size(further) > max(_QUICKLY_READ, _size(chosen)):
            break
        chosen = further
    return chosen


def _size(beginning: Start) -> int:
    return sum(beginning.ends[p] - start for p, start in beginning.starts.items())
