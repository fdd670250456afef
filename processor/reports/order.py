"""Says where the bounds leave the order of a list in doubt."""

from collections.abc import Iterator, Sequence

from processor.reports.head import Report
from processor.reports.notices import Notice

ORDER = "order"


def certain_places(bounds: Sequence[tuple[int, int]], unlisted: int | None) -> int:
    """How many of the first rows surely have their place. Rows that tie may stand either way."""
    certain, highest_below = len(bounds), unlisted
    for place in reversed(range(len(bounds))):
        lower, upper = bounds[place]
        if highest_below is not None and lower < highest_below:
            certain = place
        highest_below = upper if highest_below is None else max(highest_below, upper)
    return certain


def bounds_of(rows: list[Report]) -> list[tuple[int, int]]:
    return [(row["lower"], row["upper"]) for row in rows]


def for_groups(totals: list[Report]) -> str:
    """What narrows their items' bounds. A group whose total is not exact has been evicted."""
    crowded = any(total["lower"] < total["upper"] for total in totals)
    return "--groups and " * crowded + "--group-counters"


def doubt(
    what: str, bounds: list[tuple[int, int]], unlisted: int | None, setting: str
) -> Iterator[Notice]:
    if unlisted == 0 and all(lower == upper for lower, upper in bounds):
        return  # a row below zero stands under unlisted zeros, which no setting changes
    if (certain := certain_places(bounds, unlisted)) < len(bounds):
        yield notice(what, f" from place {certain + 1:,} on" * bool(certain), setting)


def notice(what: str, where: str, setting: str) -> Notice:
    text = f"The order of {what} is not certain{where}, since bounds overlap."
    return Notice(ORDER, "note", f"{text} Raise {setting} to narrow them.")
