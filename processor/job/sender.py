"""Writes updates to a topic, as records that a job reads without any field setting."""

import zlib
from collections import defaultdict

import msgspec

from processor.kafka.client.clients import Clients
from processor.kafka.topics.writer import Writer
from processor.plan.items import ItemType
from processor.plan.updates import Updates
from processor.settings.sketch import ItemSettings

MAX_PACK = 10_000
_PACK_BYTES = 100_000  # of items; even if JSON escapes every byte, the record fits a default broker


class Sender:
    """An item always goes to the same partition, as --nonnegative needs."""

    def __init__(
        self, clients: Clients, settings: ItemSettings, partitions: int, form: str, pack: int
    ) -> None:
        self._partitions, self._form, self._pack = partitions, form, pack
        self._type = ItemType(settings.item_type, settings.item_bits)
        self._writer = Writer(clients)

    @property
    def records(self) -> int:
        """How many the broker has acknowledged."""
        return self._writer.records

    def send(self, updates: Updates) -> None:
        items = updates.batch.items()
        if self._type.name != "text":
            items = [str(self._type.show(item)["item"]).encode() for item in items]
        times = [0] * len(items) if updates.times is None else updates.times.clip(1).tolist()
        packs: dict[int, _Pack] = defaultdict(_Pack)
        for item, delta, time in zip(items, updates.batch.deltas.tolist(), times, strict=True):
            partition = zlib.crc32(item) % self._partitions  # where kcat would put this key
            if self._pack == 1:
                value = self._encode({"item": _text(item), "delta": delta}, [item])
                self._writer.write(value, item, partition, time)
                continue
            pack = packs[partition]
            if pack.time != time or len(pack.pairs) == self._pack or pack.size > _PACK_BYTES:
                self._send_pack(partition, pack)
                pack = packs[partition] = _Pack(time)
            pack.pairs.append((item, delta))
            pack.size += len(item)
        for partition, pack in packs.items():
            self._send_pack(partition, pack)
        self._writer.check()

    def send_raw(self, value: bytes) -> None:
        self._writer.write(value, None, -1, 0)
        self._writer.check()

    def flush(self) -> None:
        self._writer.flush()

    def _send_pack(self, partition: int, pack: "_Pack") -> None:
        if pack.pairs:
            pairs = [(_text(item), delta) for item, delta in pack.pairs]
            value = self._encode(pairs, [item for item, _ in pack.pairs])
            self._writer.write(value, None, partition, pack.time)

    def _encode(self, value: object, items: list[bytes]) -> bytes:
        """JSON cannot hold bytes that are not UTF-8, so those go as msgpack."""
        as_json = self._form == "json" and isinstance(_text(b" ".join(items)), str)
        return msgspec.json.encode(value) if as_json else msgspec.msgpack.encode(value)


class _Pack:
    def __init__(self, time: int = 0) -> None:
        self.time, self.size = time, 0
        self.pairs: list[tuple[bytes, int]] = []


def _text(item: bytes) -> str | bytes:
    try:
        return item.decode()
    except UnicodeDecodeError:
        return item
