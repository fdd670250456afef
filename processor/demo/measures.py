"""The demo's measures, and their exact values, worked out from every request that it has sent."""

from array import array
from bisect import bisect_left
from collections import Counter, defaultdict
from itertools import accumulate

from processor.demo.exact import Record, TrueValues
from processor.errors import HittersError
from processor.reports.head import Report
from processor.reports.names import name_bytes

MEASURES = (
    "count(*) as requests",
    "count_if(status >= 500) as errors",
    "quantile(seconds, 0.99) as p99",
    "count(distinct client.ip) as clients",
)


class _Requests:
    """Most paths are never listed, so their requests stay packed until a value is wanted."""

    __slots__ = ("_tallies", "packed")

    def __init__(self) -> None:
        self.packed = array("I")  # the three numbers of each Request
        self._tallies: tuple[Counter[int], Counter[int], set[int]] | None = None

    def values(self) -> dict[str, float | None]:
        statuses, times, clients = self._tallies = self._tallies or (Counter(), Counter(), set())
        statuses.update(self.packed[0::3])
        times.update(self.packed[1::3])
        clients.update(self.packed[2::3])
        del self.packed[:]
        ordered, rank = sorted(times), -(-99 * times.total() // 100)
        at = bisect_left(list(accumulate(times[each] for each in ordered)), rank)
        return {
            "requests": statuses.total(),
            "errors": sum(count for status, count in statuses.items() if status >= 500),
            "p99": ordered[at] / 1000 if ordered else None,
            "clients": len(clients),
        }


class ExactMeasures(TrueValues):
    """For the all-time reports of a count that keeps MEASURES."""

    def __init__(self, count: str) -> None:
        super().__init__(count)
        self._requests: defaultdict[bytes | None, _Requests] = defaultdict(_Requests)
        self._values: dict[bytes | None, dict[str, float | None]] = {}  # None has the totals
        self._checked: list[tuple[Report, float | None]] = []

    def _add(self, record: Record) -> None:
        for _, item, _ in record.updates[self._count]:
            self._requests[item].packed.extend(record.request)
            self._requests[None].packed.extend(record.request)

    def _verify(self, report: Report) -> None:
        rows = {None: report["totals"]} | {
            name_bytes(row, "item"): row["values"] for row in report["items"]
        }
        self._values = {item: self._requests[item].values() for item in rows}
        self._checked = []
        for item, values in rows.items():
            for name, true in self._values[item].items():
                self._checked.append((values[name], true))
                # Bounds that hold at a confidence may miss now and then, but not by their width.
                if not _holds(values[name], true, widened=values[name].get("certain") is False):
                    whose = "all items" if item is None else item.decode()
                    found = f"{name} of {whose} is {true}, not {values[name]}"
                    raise HittersError(f"a report is wrong: {found}")

    def __call__(self, row: Report) -> float:
        """The true value of a listed item's `measure`."""
        return self._values[name_bytes(row, "item")][row["measure"]] or 0

    def verdict(self) -> str:
        held = sum(_holds(value, true) for value, true in self._checked)
        exact = sum(value["estimate"] == true for value, true in self._checked)
        return (
            f"checked against exact requests, errors, p99 and clients: {held} of "
            f"{len(self._checked)} listed values are within their bounds, and {exact} are exact."
        )


def _holds(value: Report, true: float | None, widened: bool = False) -> bool:
    if true is None or value["lower"] is None or value["upper"] is None:
        return true is None and value["estimate"] is None
    slack = widened * (value["upper"] - value["lower"])
    return bool(value["lower"] - slack <= true <= value["upper"] + slack)
