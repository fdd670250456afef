"""Items and counts stay whole in a terminal of any width."""

import pytest
from rich.cells import cell_len

from processor.cli.output.tables import print_report
from processor.sketches.batch import Batch
from tests.reports.test_reports import reports

STEM = "https://shop.example/catalogue/" + "garden-furniture/" * 4
ITEMS = [f"{STEM}chairs", f"{STEM}tables", "漢字" * 30, "a", "a "]


def printed(capsys, delta):
    print_report(reports([Batch.of(ITEMS * 50, delta)])[0], as_json=False)
    return capsys.readouterr().out


def test_into_a_pipe_each_item_has_one_line(capsys, monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)
    names = [line.rsplit(None, 3)[0] for line in printed(capsys, 1).splitlines()[2:7]]
    assert names == ["a", '"a "', *ITEMS[:3]]


@pytest.mark.parametrize("delta", [1, 2**48])
@pytest.mark.parametrize("width", [30, 80, 120])
def test_nothing_is_cut(width, delta, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    shown = printed(capsys, delta)
    assert max(map(cell_len, shown.splitlines())) <= width
    assert shown.split().count(f"{50 * delta:,}") == len(ITEMS)
    item_column = "".join(line.split("  ")[0] for line in shown.splitlines())
    assert all(item in item_column for item in ITEMS)
