"""One count in a few short lines. Opening it shows whole items and their bounds."""

from rich.cells import cell_len, get_character_cell_size, set_cell_size
from rich.text import Text

from processor.cli.screen.words import shares
from processor.measures.units import shown
from processor.reports.head import Report
from processor.reports.table import exactly, in_brief, name_of, share
from processor.text import printable

_Row = tuple[str, str, float, str]  # the item, its figures, the share of its bar, and a style


def panel(
    reports: list[Report], width: int, height: int, chosen: bool, changes: bool
) -> list[Text]:
    top, kinds = reports[0], {report["kind"]: report for report in reports}
    warned = any(notice["level"] == "warning" for notice in top["notices"])
    total = f"{'! ' * warned}{top['total']:,}"
    measured = None if changes else kinds.get("measures")
    if measured:
        total = f"{'! ' * warned}by {printable(measured['order_by'], 16)}"
    title = _line(printable(top.get("count", "items")), total, width)
    title.stylize("bold reverse" if chosen else "bold underline")
    if warned:
        title.stylize("red", -len(total))
    if changes:
        rows, otherwise = _changes(kinds.get("changes"))
    else:
        rows, otherwise = _by_measure(measured) if measured else _leaders(top)
        rows[:0] = _surges(kinds.get("changes"))[:1]
    lines = [_row(*row, width) for row in rows[: max(0, height - 1)]]
    return [title, *(lines or [Text(_fitted(otherwise, width), "dim")])]


def _leaders(report: Report) -> tuple[list[_Row], str]:
    """An item that is not surely above all that are unlisted would only be noise here."""
    total, unlisted = report["total"], report["unlisted_upper"]
    rows = []
    for row, both in zip(report["items"], shares(report), strict=True):
        if row["lower"] >= unlisted and (row["lower"] > 1 or total < 100 or not unlisted):
            figures = both or f"{in_brief(row, 'estimate')} {share(row, exactly(total)):>6}"
            rows.append((name_of(row), figures, row["estimate"] / total if total > 0 else 0, ""))
    if not report["updates"]:
        return [], "nothing"
    most = max([unlisted, *(row["upper"] for row in report["items"])])
    return rows, f"no value stands out: none exceeds {most:,}"


def _by_measure(report: Report) -> tuple[list[_Row], str]:
    name = report["order_by"]
    unit = next(each["unit"] for each in report["measures"] if each["name"] == name)
    rows = [(name_of(row), shown(row["values"][name], unit), 0.0, "") for row in report["items"]]
    return rows, "nothing"


def _changes(report: Report | None) -> tuple[list[_Row], str]:
    if not report or not report["compared"]:
        return [], report["note"] if report else "changes need a window, and --changes"
    sure = [row for row in report["items"] if row["lower"] > 0 or row["upper"] < 0]
    sure.sort(key=lambda row: -abs(row["change"]))
    return [_change(row) for row in sure], "nothing surely changed"


def _surges(report: Report | None) -> list[_Row]:
    """Items that surely doubled, by a fiftieth of the total or more."""
    if not report:
        return []
    least = max(10, report["total"] / 50)
    rows = [row for row in report["items"] if row["lower"] >= max(least, abs(row["before"]))]
    return [_change(row) for row in sorted(rows, key=lambda row: -row["change"])]


def _change(row: Report) -> _Row:
    rose = row["change"] > 0
    name = f"{'▲' if rose else '▼'} {name_of(row)}"
    return name, "+" * rose + in_brief(row, "change"), 0, "bold yellow" if rose else "cyan"


def _row(name: str, figures: str, bar: float, style: str, width: int) -> Text:
    line = _line(name, figures, width)
    line.stylize(style)
    line.stylize("white on blue", 0, round(len(line) * min(1, max(0, bar))))
    return line


def _line(name: str, figures: str, width: int) -> Text:
    room = width - len(figures) - 1
    if room < 4:  # a number that is cut would be another number
        return Text(_fitted(name, width))
    return Text(f"{_fitted(name, room)} {figures}")


def _fitted(name: str, width: int) -> str:
    """It loses its middle, since items often differ only at their ends."""
    if cell_len(name) <= width:
        return set_cell_size(name, width)
    tail, room = "", (width - 1) // 2
    for character in reversed(name):
        if (room := room - get_character_cell_size(character)) < 0:
            break
        tail = character + tail
    return set_cell_size(set_cell_size(name, width - 1 - cell_len(tail)) + "…" + tail, width)
