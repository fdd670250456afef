"""The largest changes as metrics, collected at each scrape as the top items are."""

from collections.abc import Iterator

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from processor.job.metrics import COUNT, without_empty_count
from processor.job.service import Service
from processor.plan.items import ItemType
from processor.reports.comparison import latest
from processor.serve.names import labels_of
from processor.sketches.difference import Difference

_OF_ITEMS = {
    "change": "An item's estimated change against the span before.",
    "change_lower": "An item's change is at least this.",
    "change_upper": "An item's change is at most this.",
    "share_rise_ratio": "An item's share of the total has risen by at least this.",
}


class TopChanges(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        labels = [COUNT, "window", "item", "item_hex"]
        families = {
            name: GaugeMetricFamily(f"hitters_item_{name}", text, labels=labels)
            for name, text in _OF_ITEMS.items()
        }
        compared = GaugeMetricFamily(
            "hitters_compared_updates",
            "The updates of the emptier of two compared spans; 0 without a whole earlier span.",
            labels=labels[:2],
        )
        most = self._service.job.settings.metric_items
        for count, view in self._service.views.items():
            settings = view.settings
            item_type = ItemType(settings.item_type, settings.item_bits)
            for window in (
                settings.window if settings.changes and view.watermark is not None else ()
            ):
                now, before, difference, _ = latest(view, window.name)
                fewer = min(now.summary.updates, before.summary.updates)
                compared.add_metric([count, window.name], fewer if difference else 0)
                for name, item, value in _figures(difference, most) if difference else ():
                    names = labels_of(item_type.show(item), "item")
                    families[name].add_metric([count, window.name, *names], value)
        return map(without_empty_count, [compared, *families.values()])


def _figures(difference: Difference, most: int) -> Iterator[tuple[str, bytes, float]]:
    for row in difference.largest(most)[0]:
        yield "change", row.item, row.change
        yield "change_lower", row.item, row.lower
        yield "change_upper", row.item, row.upper
    for item, rise in difference.share_rises(most):
        yield "share_rise_ratio", item, rise
