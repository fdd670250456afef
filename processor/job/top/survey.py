"""The counts of a session whose settings name none."""

from dataclasses import replace
from typing import Any

from processor.formats.portions import first_portion
from processor.formats.rejection import Reject
from processor.kafka.input.events import Run
from processor.kafka.partitions import PartitionId
from processor.plan.decoder import RecordDecoder
from processor.plan.feedback.discovery import Discovery
from processor.settings import Settings
from processor.settings.counts import WHAT
from processor.settings.formats import LOG_FORMATS
from processor.settings.question import Question

PARTITION, KEY, VALUE = "_partition", "_key", "_value"
BYTES = "_size"  # by partition. It is not reported, but joins the list of PARTITION

_ENOUGH_RECORDS, _MOST_RUNS, _MOST_BYTES = 1000, 200, 16 << 20
_NO_MEASURES = {"measure": (), "order_by": None, "having": None}
_TEXT = ("unknown_format", "malformed_json")


def names_its_counts(settings: Settings) -> bool:
    named = Question.of(settings).names_item
    return bool(settings.tables or named or settings.item_type != "text")


def probing(settings: Settings) -> Settings:
    """Settings under which each record is decoded, whatever it holds."""
    plain: dict[str, Any] = {name: getattr(Settings(), name) for name in _shared(settings)}
    plain["item"] = (VALUE if settings.format == "text" else "item",)
    return replace(settings, **plain)


def _shared(settings: Settings) -> dict[str, Any]:
    return {name: getattr(settings, name) for name in WHAT if hasattr(settings, name)}


class Survey:
    """Keeps the first runs, so that the count of a field found late can begin with them too."""

    def __init__(
        self, settings: Settings, probe: RecordDecoder, partitions: list[PartitionId]
    ) -> None:
        self._settings, self._probe, self._partitions = settings, probe, len(partitions)
        self._discovery = Discovery(tuple(settings.each.split(".")) if settings.each else ())
        self._unheard = set(partitions)
        self._records = self._bytes = self._texts = 0
        self._unread: Reject | None = None
        self.runs: list[Run] = []

    @property
    def done(self) -> bool:
        enough = self._records >= _ENOUGH_RECORDS and not self._unheard
        return enough or len(self.runs) >= _MOST_RUNS or self._bytes >= _MOST_BYTES

    def take(self, run: Run) -> None:
        records, (events,) = first_portion(self._probe.scan, run.records(self._probe.needs))
        self._discovery.take(events)
        for reject in events.rejects:
            if reject.reason in _TEXT and _is_text(records.values.at(reject.source) or b""):
                self._texts += 1
            else:
                self._unread = reject
        self.runs.append(run)
        self._records += len(run)
        self._bytes += run.size
        self.heard(run.partition)

    def heard(self, partition: PartitionId) -> None:
        self._unheard.discard(partition)

    @property
    def remark(self) -> str | None:
        if more := self._discovery.left_out:
            return f"{more:,} rarer fields are not shown. Name any with --item."
        if self._unread and not self._discovery.fields:
            return f"No fields were found ({self._unread.reason}): {self._unread.detail}"
        return None

    def tables(self) -> dict[str, dict[str, Any]]:
        """What the settings say beside the item, such as a filter, holds for every count."""
        settings, shared = self._settings, _shared(self._settings)
        names = [PARTITION, KEY, *self._discovery.fields]
        is_text = settings.format in ("text", *LOG_FORMATS)
        if is_text or (self._texts and not self._discovery.fields):
            names.append(VALUE)
        tables = {name: shared | {"item": (name,)} for name in names}
        weighed = settings.sum or settings.delta_field or settings.delta_from != "field"
        if self._discovery.pairs:
            delta = {} if weighed else {"sum": "coalesce(delta, 1)"}
            tables["item"] = shared | {"item": ("item",)} | delta
        tables[PARTITION] |= {"top": min(10_000, max(settings.top, self._partitions))}
        if not (weighed or settings.each or shared.get("per") or settings.format == "debezium"):
            tables[BYTES] = tables[PARTITION] | {"sum": BYTES, **_NO_MEASURES}
        return tables


def _is_text(raw: bytes) -> bool:
    try:
        return raw.decode().expandtabs().rstrip().isprintable()
    except UnicodeDecodeError:
        return False
