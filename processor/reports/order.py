"""Says where the bounds leave the order of a list in doubt."""

from collections.abc import Iterator, Sequence
from typing import Any

from processor.reports.notices import Notice

ORDER = "order"

Fields = dict[str, Any]


def certain_places(bounds: Sequence[tuple[int, int]], unlisted: int | None) -> int:
    """How many of the first rows surely have their place. Rows that tie may stand either way."""
    certain, highest_below = len(bounds), unlisted
    for place in reversed(range(len(bounds))):
        lower, upper = bounds[place]
        if highest_below is not None and lower < highest_below:
            certain = place
        highest_below = upper if highest_below is None else max(highest_below, upper)
    return certain


def of_items(report: Fields) -> Iterator[Notice]:
    remedy = _in_groups([report["group_total"]]) if "group" in report else "--counters"
    return _doubt("the list", _bounds(report["items"]), report.get("unlisted_upper"), remedy)


def of_changes(report: Fields) -> Iterator[Notice]:
    """They are ranked by size, whatever their sign."""
    sizes = [(max(low, -high, 0), max(high, -low)) for low, high in _bounds(report["items"])]
    # Rises and falls are cut to length apart, so one that is left out may outrank a listed one.
    return _doubt("the list", sizes, None, "--counters")


def of_groups(report: Fields) -> Iterator[Notice]:
    groups = report["groups"]
    yield from _doubt("the groups", _bounds(groups), report["unlisted_group_upper"], "--groups")
    if doubtful := [group for group in groups if is_in_doubt(group)]:
        text = (
            f"The order of the items is not certain in {len(doubtful):,} of {len(groups):,} groups"
        )
        yield _notice(text, _in_groups(doubtful))


def is_in_doubt(group: Fields) -> bool:
    return certain_places(_bounds(group["items"]), group["unlisted_upper"]) < len(group["items"])


def _bounds(rows: list[Fields]) -> list[tuple[int, int]]:
    return [(row["lower"], row["upper"]) for row in rows]


def _in_groups(totals: list[Fields]) -> str:
    """A group whose total is not exact has been evicted, and its items with it."""
    crowded = any(total["lower"] < total["upper"] for total in totals)
    return "--groups and " * crowded + "--group-counters"


def _doubt(
    what: str, bounds: list[tuple[int, int]], unlisted: int | None, setting: str
) -> Iterator[Notice]:
    if (certain := certain_places(bounds, unlisted)) < len(bounds):
        where = f" from place {certain + 1:,} on" * bool(certain)
        yield _notice(f"The order of {what} is not certain{where}", setting)


def _notice(text: str, setting: str) -> Notice:
    return Notice(ORDER, "note", f"{text}, since bounds overlap. Raise {setting} to narrow them.")
