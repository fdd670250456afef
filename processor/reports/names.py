"""A count's items, from how people write them to how reports show them."""

from collections.abc import Sequence

from processor.errors import UsageError
from processor.formats.rejection import RejectedError
from processor.plan.items import ItemType
from processor.reports.head import Report
from processor.settings.report import ReportSettings
from processor.sketches import Estimate
from processor.sketches.batch import Batch


class Names:
    """A text that names no item raises UsageError, which begins with its `place`."""

    def __init__(self, settings: ReportSettings) -> None:
        self.type = ItemType(settings.item_type, settings.item_bits)
        self.watched = self.items(list(dict.fromkeys(settings.watch)), "--watch")
        self.ranges = [self.range(text, "--range") for text in settings.range]

    def items(self, texts: Sequence[str | bytes], place: str) -> Batch:
        raw = [t.encode(errors="surrogateescape") if isinstance(t, str) else t for t in texts]
        try:
            return Batch.of([self.type.encode(item) for item in raw])
        except RejectedError as error:
            raise UsageError(f"{place}: {error.detail}") from None

    def range(self, text: str, place: str) -> tuple[int, int]:
        self.require_order()
        try:
            return self.type.span(text)
        except RejectedError as error:
            raise UsageError(f"{place}: {error.detail}") from None

    def require_order(self) -> None:
        if self.type.name == "text":
            raise UsageError("ranges and quantiles need a job with --item-type int or ipv4")

    def show(self, item: str | int) -> Report:
        if isinstance(item, int):
            return {"item": self.type.show_key(item)}
        return self.type.show(item.encode(errors="surrogateescape"))

    def row(self, found: Estimate) -> Report:
        bounds = {"estimate": found.estimate, "lower": found.lower, "upper": found.upper}
        return self.show(found.item) | bounds


def name_bytes(row: Report, field: str) -> bytes:
    """Of a row's "item" or "group"."""
    binary = row.get(f"{field}_hex")
    return bytes.fromhex(binary) if binary else str(row[field]).encode()
