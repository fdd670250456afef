"""What became of each record or row, in words."""

from collections import Counter, defaultdict

from processor.plan.items import ItemType
from processor.plan.plans import ByCount
from processor.plan.times import show_time
from processor.plan.updates import Updates
from processor.settings.sketch import ItemSettings
from processor.sketches.batch import Batch
from processor.text import printable

_MOST_UPDATES = 5  # shown for one source
_FATES = {
    "filtered": "left out by the filter",
    "skipped": "skipped: its item, sum, time or group is null or absent",
    "tombstones": "a tombstone",
}


def outcomes(counted: ByCount, settings: ItemSettings, most: int) -> dict[int, list[str]]:
    """Some lines for each of the first `most` sources. Each begins with its count's name."""
    found: dict[int, list[str]] = defaultdict(list)
    width = max(map(len, counted))
    for name, count in settings.counts.items():
        label = f"{printable(name):{width}}  " if width else ""
        kind = ItemType(count.item_type, count.item_bits)
        for source, lines in _of_count(counted[name], kind, most).items():
            found[source] += [label + line for line in lines]
    return dict(sorted(found.items())[:most])


def _of_count(updates: Updates, kind: ItemType, most: int) -> dict[int, list[str]]:
    found: dict[int, list[str]] = defaultdict(list)
    counts = Counter(updates.sources.tolist())
    for source in sorted(counts)[:most]:
        first = int(updates.sources.searchsorted(source))
        shown = range(first, first + min(counts[source], _MOST_UPDATES))
        found[source] += [_update(updates, kind, at) for at in shown]
        if more := counts[source] - len(shown):
            found[source].append(f"and {more:,} more")
    for name, fate in _FATES.items():
        for source, count in Counter(getattr(updates, name).tolist()).items():
            found[source].append(f"{count:,} events {fate}" if count > 1 else fate)
    for reject in updates.rejects:
        found[reject.source] = [f"rejected ({reject.reason}): {printable(reject.detail)}"]
    return dict(sorted(found.items())[:most])


def _update(updates: Updates, kind: ItemType, at: int) -> str:
    one = updates.batch.take(slice(at, at + 1))
    group = "" if one.groups is None else f"  in {_name(ItemType(), one.groups)}"
    time = "" if updates.times is None else f"  at {show_time(int(updates.times[at]))}"
    return f"{_name(kind, one)}  {int(one.deltas[0]):+}{group}{time}"


def _name(kind: ItemType, one: Batch) -> str:
    named = kind.show(one.items()[0])
    return (
        f"0x{named['item_hex']}" if "item_hex" in named else printable(str(named["item"])) or '""'
    )
