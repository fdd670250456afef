"""What every structure has in common."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, Self

from processor.sketches import stored
from processor.sketches.batch import Batch, Deltas, Items, deltas_of


class Estimate(NamedTuple):
    """An item's count. It surely lies from `lower` to `upper`, unless a promise was broken."""

    item: str | int
    estimate: int
    lower: int
    upper: int


class Mergeable(ABC):
    _stored_as: ClassVar[type[stored.Stored]]
    _stored_before: ClassVar[tuple[type[stored.Stored], ...]] = ()
    _must_match: ClassVar[tuple[str, ...]] = ()  # attributes, for a merge

    def merge(self, other: Self) -> None:
        """Adds `other`, which must have the same shape and seed, into this one."""
        self._check_same(other)
        self._merge(other)

    def to_bytes(self) -> bytes:
        return stored.dump(self._dump())

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Raises FormatError unless `data` came from `to_bytes` of this class."""
        try:
            return cls._load(stored.load(data, cls._stored_as, *cls._stored_before))
        except stored.FormatError:
            raise
        except (ValueError, OverflowError) as error:
            raise stored.FormatError(f"the bytes are damaged: {error}") from None

    @property
    @abstractmethod
    def nbytes(self) -> int:
        """Bytes of counters and names."""

    def _check_same(self, other: Self) -> None:
        if type(other) is not type(self):
            raise TypeError(f"cannot merge a {type(other).__name__} into a {type(self).__name__}")
        mine, theirs = ({n: getattr(each, n) for n in self._must_match} for each in (self, other))
        if mine != theirs:
            raise ValueError(f"cannot merge shapes or seeds {mine} and {theirs}")

    @abstractmethod
    def _merge(self, other: Self) -> None: ...

    @abstractmethod
    def _dump(self) -> stored.Stored: ...

    @classmethod
    @abstractmethod
    def _load(cls, state: Any) -> Self: ...


class Sketch(Mergeable):
    _key_bits: int | None = None  # of its items, if they are ordered

    def update(self, items: Items, deltas: Deltas = 1) -> None:
        """Adds a delta to each item: one for all, or one each. On bad input nothing is added.

        A mapping, such as a Counter, adds its values, times the delta if there is one for all.
        """
        ready = items if type(items) is Batch else self._batch(items, deltas_of(items, deltas))
        self._add(ready)

    def _batch(self, items: Items, deltas: Deltas = 1) -> Batch:
        return Batch.of(items, deltas, self._key_bits)

    @abstractmethod
    def _add(self, batch: Batch) -> None: ...


def item_text(item: bytes) -> str:
    """Bytes that are not UTF-8 survive as surrogates, and are accepted back as such."""
    return item.decode(errors="surrogateescape")


def item_of_text(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def share_of(total: int, share: float) -> int:
    """The least positive count that is at least `share` of `total`, without float rounding."""
    if not 0 <= share <= 1:
        raise ValueError(f"a share must lie from 0 to 1, not {share}")
    return max(1, -(-Fraction(str(share)) * total // 1))


def check_chance(name: str, value: float) -> float:
    if not 0 < value < 1:
        raise ValueError(f"{name} must lie between 0 and 1, not {value}")
    return value
