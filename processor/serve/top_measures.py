"""The measures of the first items as metrics, collected at each scrape like the top items."""

from collections.abc import Iterator

from prometheus_client import Metric
from prometheus_client.registry import Collector

from processor.job import clock
from processor.job.metrics import without_empty_count
from processor.job.service import Service
from processor.reports.head import Report
from processor.reports.reporter import reporters_of
from processor.serve.top_items import ITEMS_A_GROUP, Gauges

_WHOSE = {
    "measure": ("All items'", []),
    "item_measure": ("A top item's", ["item"]),
    "group_measure": ("A top group's", ["group"]),
    "group_item_measure": ("Within a top group, a top item's", ["group", "item"]),
}


class TopMeasures(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service
        self._reporters = reporters_of(service.job.settings)

    def collect(self) -> Iterator[Metric]:
        gauges = {
            name: Gauges(name, whose, "measure", fields, "measure")
            for name, (whose, fields) in _WHOSE.items()
        }
        most, now = self._service.job.settings.metric_items, clock.now()
        for count, view in self._service.views.items():
            for window in view.open if view.settings.measure else ():
                asked = {"window": [window], "top": [str(most)], "groups": [str(most)]}
                report = self._reporters[count].answer(view, now, "measures", asked)
                for name, row, values in _rows(report):
                    for measure, value in values.items():
                        gauges[name].add(count, window, row | value, measure)
        families = (family for each in gauges.values() for family in each.families.values())
        yield from (without_empty_count(family) for family in families if family.samples)


def _rows(report: Report) -> Iterator[tuple[str, Report, Report]]:
    """Each metric's name, with a row that has its labels, and the values."""
    yield "measure", {}, report["totals"]
    yield from (("item_measure", row, row["values"]) for row in report["items"])
    for group in report.get("groups", ()):
        yield "group_measure", group, group["totals"]
        for row in group["items"][:ITEMS_A_GROUP]:
            yield "group_item_measure", group | row, row["values"]
