"""Exact counts of what the demo has sent, as far as a report says that it reaches."""

from collections import Counter, deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from processor.demo.broker import PARTITIONS
from processor.errors import HittersError
from processor.reports.head import Report
from processor.reports.names import name_bytes

Update = tuple[bytes, bytes, int]  # its group, or nothing; its item; its delta


class Record(NamedTuple):
    partition: int
    value: bytes
    updates: Mapping[str, Sequence[Update]]  # what it must add to each count


class Exact:
    """For one count's all-time reports of one kind."""

    def __init__(self, count: str, grouped: bool) -> None:
        self._count, self._grouped = count, grouped
        self._waiting: list[deque[Record]] = [deque() for _ in range(PARTITIONS)]
        self.offsets = [0] * PARTITIONS
        self.items: Counter[tuple[bytes, bytes]] = Counter()
        self._groups: Counter[bytes] = Counter()
        self.rows: list[Report] | None = None  # of the last report, which were all checked
        self.total = 0

    def expect(self, record: Record) -> None:
        self._waiting[record.partition].append(record)

    def check(self, report: Report) -> None:
        for partition, waiting in enumerate(self._waiting):
            while self.offsets[partition] < report["offsets"].get(str(partition), 0):
                self.offsets[partition] += 1
                for group, item, delta in waiting.popleft().updates[self._count]:
                    self.items[group * self._grouped, item] += delta
                    self._groups[group] += delta
                    self.total += delta
        self.rows = _rows(report)
        wrong = [row for row in self.rows if not row["lower"] <= self(row) <= row["upper"]]
        if wrong or report["total"] != self.total:
            found = f"total {report['total']} of {self.total}, {wrong}"
            raise HittersError(f"a report is wrong: {found}")

    def __call__(self, row: Report) -> int:
        """The true count of a row's item, or of its group if it has none."""
        group = name_bytes(row, "group") if self._grouped else b""
        return self.items[group, name_bytes(row, "item")] if "item" in row else self._groups[group]


def _rows(report: Report) -> list[Report]:
    rows = list(report.get("items", ()))
    for group in report.get("groups", ()):
        name = {field: group[field] for field in ("group", "group_hex") if field in group}
        rows += [group, *(name | row for row in group["items"])]
    return rows
