"""Reports for people. An item is only ever shown as plain, printable text."""

import json
import os
from collections.abc import Callable

import click
from rich.console import Console, Group, RenderableType
from rich.text import Text

from processor.cli.output.figures import count_columns, exactly, numbers, share
from processor.cli.output.groups import group_parts
from processor.cli.output.listing import Listing, name_of
from processor.reports.build import Report
from processor.reports.changes import TO_THE_END
from processor.reports.notices import Notice, notices
from processor.reports.order import ORDER
from processor.reports.wire import shortened, without_maybes
from processor.text import printable

_UNLIMITED = 1 << 16
_BAR = 20


def console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def report_console() -> Console:
    """Into a pipe or a file no line is broken, so that an item can be searched for."""
    made = console()
    if not made.is_terminal and "COLUMNS" not in os.environ:
        made.width = _UNLIMITED
    return made


def worth_showing(report: Report) -> bool:
    """Not a frequency report of which nothing was asked, nor the falls after a file's end."""
    if report["kind"] == "changes":
        return report["updates"] > 0 or TO_THE_END not in (report["note"] or "")
    asked = ("items", "ranges", "quantiles")
    return report["kind"] != "frequencies" or any(map(report.get, asked))


def print_report(report: Report, as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(report))  # as ASCII, so that no item can steer a terminal
    else:
        report_console().print(render(report), "")


def render(
    report: Report, exact: Callable[[Report], int] | None = None, most_rows: int | None = None
) -> RenderableType:
    """`exact` adds a column of true counts."""
    if report["kind"] == "groups":
        rest = *group_parts(report, exact, most_rows), *notice_lines(report)
        return Group(Text(title_of(report), "bold"), *rest)
    doubt, report = _doubt(report), without_maybes(report)
    if most_rows is not None:
        report = shortened(report, most_rows)
    parts: list[RenderableType] = [Text(title_of(report), "bold")]
    if report.get("items"):
        parts.append(_changes(report) if report["kind"] == "changes" else _items(report, exact))
    if report.get("panes"):
        parts.append(_panes(report))
    parts += [Text(printable(line)) for line in _remarks(report, doubt)]
    return Group(*parts, *notice_lines(report))


def notice_lines(report: Report) -> list[Text]:
    return [
        Text(printable(notice.text), "bold red" if notice.level == "warning" else "dim")
        for notice in _notices(report)
    ]


def title_of(report: Report) -> str:
    window = report["window"]
    title = "all time" if window["start"] is None else window["name"]
    if days := window.get("days"):
        dates = dict.fromkeys([days["first"], days["last"]])
        title += f", {' to '.join(dates)} in {days['zone']}"
    elif window["start"] is not None:
        start, end = window["start"][:19], window["end"][:19]
        title += f", {start} to {end[11:] if start[:10] == end[:10] else end} UTC"
    if window["closed"]:
        title += f", closed, revision {window['revision']}"
    title += f": total {report['total']:,} in {report['updates']:,} updates"
    if report["kind"] == "changes":
        title = f"changes in {title}"
    if report["kind"] == "groups":
        title = f"per {report['per']}, {title}"
    if "group" in report:
        title = f"group {name_of(report, 'group')}, of {title}"
    if "count" in report:
        title = f"{report['count']}, {title}"
    return printable(title)


def _items(report: Report, exact: Callable[[Report], int] | None) -> Listing:
    ranked = report["kind"] == "heavy_hitters"
    columns = count_columns(report["items"], "group" not in report)
    heads = [*columns, *["exact"] * (exact is not None), *["share"] * ranked]
    rows = [["item", *heads, *["heavy"] * ranked]]
    total = report.get("group_total") or exactly(report["total"])
    for row in report["items"]:
        cells = numbers(row, columns)
        if exact is not None:
            cells.append(f"{exact(row):,}")
        if ranked:
            cells += [share(row, total), printable(row["heavy"])]
        rows.append([item_name(row), *cells])
    return Listing(rows, numbers=len(heads))


def _changes(report: Report) -> Listing:
    bounded = any(row["lower"] < row["upper"] for row in report["items"])
    rows = [["item", "before", "now", "change", *["lower", "upper"] * bounded]]
    for row in report["items"]:
        counts = (f"{row[name]:,}" for name in ("before", "now"))
        rows.append([item_name(row), *counts, *(f"{row[name]:+,}" for name in rows[0][3:])])
    return Listing(rows, numbers=len(rows[0]) - 1)


def _panes(report: Report) -> Listing:
    columns = count_columns(report["panes"], "group" not in report)
    rows = [["from, in UTC", *columns, ""]]
    highest = max(1, *(pane["estimate"] for pane in report["panes"]))
    for pane in report["panes"]:
        bar = "#" * (_BAR * pane["estimate"] // highest) + " (still filling)" * (not pane["closed"])
        rows.append([printable(pane["start"][:19]), *numbers(pane, columns), bar.lstrip()])
    return Listing(rows, numbers=len(columns))


def item_name(row: Report) -> str:
    return name_of(row, "item")


def _doubt(report: Report) -> str:
    """Why the counts themselves cannot make the list complete, if they cannot."""
    if report["kind"] != "heavy_hitters" or report["unlisted_upper"] < max(1, report["threshold"]):
        return ""
    if "group" in report:
        return " The bounds are too wide to tell: raise --groups, --group-counters or --phi."
    remedy = "raise --counters or --phi"
    if not report["strict"] and report["window"]["start"] is None:
        remedy += ", or give --nonnegative if no count ever goes below zero"
    return f" The bounds are too wide to tell: {remedy}."


def _remarks(report: Report, doubt: str) -> list[str]:
    kind = report["kind"]
    if kind == "heavy_hitters":
        claim = "Every" if report["complete"] else "Perhaps not every"
        whole = "the total"
        if total := report.get("group_total"):
            ends = dict.fromkeys(f"{total[end]:,}" for end in ("lower", "upper"))
            whole = f"the group's total of {' to '.join(ends)}"
        lines = [
            f"{claim} item with {100 * report['phi']:g}% of {whole} is listed; "
            f"no other exceeds {report['unlisted_upper']:,}.{doubt}"
        ]
        if len(report["items"]) > report.get("top", len(report["items"])):
            lines.append(
                f"That is why the list is longer than --top {report['top']}. A higher --phi "
                "shortens it."
            )
        if report["majority"] is not None:
            lines.append(f"{item_name({'item': report['majority']})} has the majority.")
        return lines
    if kind == "changes":
        return [*_against(report), *filter(None, [report["note"]])]
    if kind == "history":
        return [f"These are the counts of {item_name(report)}."]
    if kind == "seen":
        chance = f"false positives: {report['false_positive_rate']:.2g}"
        return [f"{item_name(report)}: " + (f"seen ({chance})" if report["seen"] else "never seen")]
    ranges = [report] if kind == "range" else report.get("ranges", [])
    quantiles = [report] if kind == "quantile" else report.get("quantiles", [])
    return [
        *(_answer(f"{row['from']} to {row['to']}", row, "estimate") for row in ranges),
        *(_answer(f"quantile {row['q']:g}", row, "item") for row in quantiles),
    ]


def _against(report: Report) -> list[str]:
    if not report["compared"]:
        return []
    before = report["before"]
    return [
        f"Against a total of {before['total']:,} from {before['start'][:19]} UTC; "
        f"no other item moved by more than {report['unlisted_change']:,}."
    ]


def _answer(asked: str, row: Report, field: str) -> str:
    if row[field] is None:
        return f"{asked}: no answer, since {row['note']}"
    return f"{asked}: {row[field]} (surely from {row['lower']} to {row['upper']})"


def _notices(report: Report) -> list[Notice]:
    if "notices" in report:
        found = [Notice(*(each[name] for name in Notice._fields)) for each in report["notices"]]
    else:
        found = list(notices(report, report["updates"] > 0))
    window = report["window"]
    if window["start"] is None:
        return found
    # The rest is about the whole job, and is said once, with all time.
    about_windows = ["missing", "redefined", ORDER, *["held", "late"] * (not window["closed"])]
    return [notice for notice in found if notice.cause in about_windows]
