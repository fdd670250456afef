"""A report of groups for people: each group's row, and under it those of its items."""

from collections.abc import Callable

from rich.console import RenderableType
from rich.text import Text

from processor.cli.output.figures import Row, count_columns, exactly, numbers, share
from processor.cli.output.listing import Listing, name_of
from processor.reports.build import Report
from processor.reports.order import is_in_doubt
from processor.text import printable

_FEWEST_ITEMS = 3  # under each group, where rows are scarce
_MARK = "not complete"

Exact = Callable[[Report], int]


def group_parts(report: Report, exact: Exact | None, most_rows: int | None) -> list[RenderableType]:
    """`exact` is asked of a group's row, and of an item's row with its group's name added."""
    groups, most_items = report["groups"], None
    if most_rows is not None:
        groups = groups[: max(1, most_rows // (1 + _FEWEST_ITEMS))]
        most_items = max(1, most_rows // max(1, len(groups)) - 1)
    shown = [row for group in groups for row in (group, *group["items"][:most_items])]
    columns = count_columns(shown, estimated=False)

    def counts(row: Report, total: Row) -> list[str]:
        return [*numbers(row, columns), *([f"{exact(row):,}"] if exact else []), share(row, total)]

    heads = [*columns, *["exact"] * bool(exact), "share"]
    rows = [["group, item", *heads, "heavy"]]
    for group in groups:
        name = {field: group[field] for field in ("group", "group_hex") if field in group}
        marks = [_MARK] * (not group["complete"]) + ["order not certain"] * is_in_doubt(group)
        cells = counts(group, exactly(report["total"]))
        rows.append([name_of(group, "group"), *cells, ", ".join(marks)])
        for row in group["items"][:most_items]:
            cells = counts(name | row, group)
            rows.append([f"  {name_of(row, 'item')}", *cells, printable(row["heavy"])])
    cut = len(rows) - 1 < sum(1 + len(group["items"]) for group in report["groups"])
    lines = [_shown(len(groups), report), _others(report)] if cut else _claims(report)
    listing = [Listing(rows, numbers=len(heads))] if groups else []
    return [*listing, *(Text(line) for line in lines if line)]


def _shown(count: int, report: Report) -> str:
    return (
        f"These are the first items in {count:,} of {len(report['groups']):,} groups; "
        "`hitters query groups` lists all."
    )


def _claims(report: Report) -> list[str]:
    claim = f"Every item with {100 * report['phi']:g}% of its group's total is listed"
    doubtful = [group for group in report["groups"] if not group["complete"]]
    if not doubtful:
        return [f"{claim}." if report["groups"] else "", _others(report)]
    claim += f", but perhaps not in the groups marked {_MARK} ({len(doubtful):,})."
    if not report["partitions_missing"]:
        crowded = any(group["lower"] < group["upper"] for group in doubtful)
        claim += f" Raise {'--groups, ' * crowded}--group-counters or --phi."
    return [claim, _others(report)]


def _others(report: Report) -> str:
    if not (bound := report["unlisted_group_upper"]):
        return ""
    return (
        f"Not every group is listed; no other has a total above {bound:,}. --groups sets how many "
        "are kept, and --top-groups how many are listed."
    )
