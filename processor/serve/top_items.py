"""The top items as metrics. They are collected at each scrape, so an item that departs vanishes."""

from collections.abc import Iterator

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from processor.job import clock
from processor.job.metrics import COUNT, without_empty_count
from processor.job.service import Service
from processor.reports.head import Report
from processor.reports.reporter import reporters_of
from processor.serve.names import labels_of

ITEMS_A_GROUP = 5  # so that the series do not grow with the square of --metric-items


class TopItems(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service
        self._reporters = reporters_of(service.job.settings)

    def collect(self) -> Iterator[Metric]:
        items = Gauges("item", "A top item's", "count", ["item"])
        groups = Gauges("group", "A large group's", "total", ["group"])
        within = Gauges(
            "group_item", "Within a large group, a top item's", "count", ["group", "item"]
        )
        most, now = self._service.job.settings.metric_items, clock.now()
        each = min(most, ITEMS_A_GROUP)
        for count, view in self._service.views.items():
            reporter = self._reporters[count]
            for window in view.open:
                asked = {"window": [window], "top": [str(most)]}
                for row in reporter.answer(view, now, "top", asked)["items"][:most]:
                    items.add(count, window, row)
                if not view.settings.per:
                    continue
                asked |= {"top": [str(each)], "groups": [str(most)]}
                for group in reporter.answer(view, now, "groups", asked)["groups"]:
                    groups.add(count, window, group)
                    for row in group["items"][:each]:
                        within.add(count, window, group | row)
        grouped = any(count.per for count in self._service.job.settings.counts.values())
        for gauges in (items, groups, within) if grouped else (items,):
            yield from map(without_empty_count, gauges.families.values())


class Gauges:
    """The estimates and bounds of rows, labelled by the fields that name them."""

    def __init__(self, name: str, whose: str, what: str, fields: list[str], *others: str) -> None:
        self._fields = fields
        texts = {
            "estimate": f"{whose} estimated {what}.",
            "lower": f"{whose} {what} is at least this.",
            "upper": f"{whose} {what} is at most this.",
        }
        labels = [COUNT, "window", *(field + suffix for field in fields for suffix in ("", "_hex"))]
        labels += others
        self.families = {
            figure: GaugeMetricFamily(f"hitters_{name}_{figure}", text, labels=labels)
            for figure, text in texts.items()
        }

    def add(self, count: str, window: str, row: Report, *others: str) -> None:
        labels = [count, window, *(each for name in self._fields for each in labels_of(row, name))]
        for figure, family in self.families.items():
            if row[figure] is not None:
                family.add_metric([*labels, *others], row[figure])
