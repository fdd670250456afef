"""Refuses settings that are too large for even one partition, before any input is seen."""

import resource
from typing import NamedTuple

from processor.errors import UsageError
from processor.settings import CountSettings
from processor.settings.counts import title
from processor.settings.values import show_size
from processor.settings.windows import DAY
from processor.sketches.item_counts import gate_size
from processor.sketches.summary import full_size
from processor.state.rules import Rules
from processor.state.slots import BUCKETS_PER_LENGTH

LEAD_PANES = 16  # how far a partition may run ahead of the publisher
TYPICAL_ITEM_BYTES = 32
_YEAR = 365 * DAY
_COPIES = 3  # of a summary at once: the one that counts, the merged one, and what answers from it


class Footprint(NamedTuple):
    """Counted uncompressed, with a year of buckets. Sealed summaries really take far less."""

    summary_bytes: int
    summaries: int
    gate_bytes: int

    @property
    def total(self) -> int:
        return self.summary_bytes * self.summaries + self.gate_bytes

    def __str__(self) -> str:
        each = show_size(self.summary_bytes)
        return f"{show_size(self.total)} (summaries: {self.summaries:,}, of {each} each)"


def summary_bytes(settings: CountSettings) -> int:
    return full_size(Rules.of(settings).shape, TYPICAL_ITEM_BYTES)


def footprint(settings: CountSettings) -> Footprint:
    summaries = 1
    if pane := DAY if settings.by_day else settings.pane:
        buckets = BUCKETS_PER_LENGTH * (_YEAR // pane // BUCKETS_PER_LENGTH).bit_length()
        summaries = settings.keep_time // pane + 2 + LEAD_PANES + buckets + 1  # and all time's
    gate = gate_size(Rules.of(settings).shape, TYPICAL_ITEM_BYTES) if settings.nonnegative else 0
    return Footprint(summary_bytes(settings), summaries, gate)


def smaller_settings(settings: CountSettings) -> str:
    """Completes "use ...", with only what applies to these settings."""
    counts = settings.counts.values()
    smaller = ["--groups", "--group-counters"] * any(each.per for each in counts)
    smaller += ["--seen"] * any(each.seen for each in counts)
    windows = "a longer slide, a shorter --keep, " * bool(settings.pane)
    flags = " or ".join(filter(None, (", ".join(smaller), "--counters")))
    return f"{windows}a larger --epsilon or a smaller {flags}"


def check_memory(settings: CountSettings) -> None:
    each = {name: footprint(count) for name, count in settings.counts.items()}
    total = sum(one.total for one in each.values())
    if total > settings.memory_limit:
        largest = max(each, key=lambda name: each[name].total)
        needed = str(each[largest])
        if len(each) > 1:
            most = f"the most is for the {title(largest)}: {needed}"
            needed = f"{show_size(total)} for {len(each)} counts; {most}"
        raise UsageError(
            f"these settings could need {needed}, over the limit of "
            f"{show_size(settings.memory_limit)}. Use {smaller_settings(settings)}, or raise "
            "--memory-limit"
        )
    least = sum(_COPIES * one.summary_bytes + one.gate_bytes for one in each.values())
    for kind, option in ((resource.RLIMIT_AS, "-v"), (resource.RLIMIT_DATA, "-d")):
        allowed = resource.getrlimit(kind)[0]
        if allowed != resource.RLIM_INFINITY and least > allowed:
            raise UsageError(
                f"these settings need at least {show_size(least)} of memory, and `ulimit {option}` "
                f"allows {show_size(allowed)}. Raise that, or use {smaller_settings(settings)}"
            )
