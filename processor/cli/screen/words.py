"""What `hitters top` says of its own reading, on the screen and into a pipe."""

from rich.console import Group
from rich.text import Text

from processor.cli.output.listing import Listing
from processor.cli.output.tables import notice_lines, title_of
from processor.job.top.snapshot import Snapshot
from processor.job.top.start import Start
from processor.plan.times import show_time
from processor.reports.head import Report
from processor.settings.values import show_size


def beginning(began: Start) -> str:
    if began.moment is None:
        return "from its oldest record"
    return f"since {show_time(began.moment)[:19]}Z"


def status(snapshot: Snapshot, earlier: Snapshot | None) -> str:
    coverage = snapshot.coverage
    said = f"{snapshot.settings.input}: {coverage.records:,} records {beginning(coverage.began)}"
    if coverage.behind:
        return f"{said}, and {coverage.behind:,} still to read"
    if earlier and not earlier.coverage.behind and snapshot.now > earlier.now:
        rate = 1000 * (coverage.records - earlier.coverage.records) / (snapshot.now - earlier.now)
        return f"{said}, {rate:,.0f} a second"
    return said


def span(reports: list[Report], changes: bool) -> str:
    compared = [report for report in reports if report["kind"] == "changes" and changes]
    window = (compared or reports)[0]["window"]
    if window["start"] is None:
        return "all that was read"
    times = f"{window['start'][11:19]} to {window['end'][11:19]} UTC"
    return f"{times}, against the span before" if compared else times


def shares(report: Report) -> list[str]:
    """For each row of the partitions' report, its shares of records and of bytes."""
    rows, total = report["items"], report["total"]
    size = sum(row.get("bytes", 0) for row in rows)
    return [
        f"{row['estimate'] / total:.1%} of records {row['bytes'] / size:6.1%} of bytes"
        if size
        else ""
        for row in rows
    ]


def partition_table(report: Report) -> Group | None:
    rows, total = report.get("items", []), report["total"]
    if not (size := sum(row.get("bytes", 0) for row in rows)):
        return None
    cells = [["partition", "records", "share", "bytes", "share"]]
    for row in rows:
        records = [f"{row['estimate']:,}", f"{row['estimate'] / total:.1%}"]
        cells.append([row["item"], *records, show_size(row["bytes"]), f"{row['bytes'] / size:.1%}"])
    return Group(Text(title_of(report), "bold"), Listing(cells, numbers=4), *notice_lines(report))
