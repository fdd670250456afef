"""The summary, the unit that merges: the sketches of one span of a stream, with exact totals."""

from collections.abc import Iterable
from typing import Self

import msgspec

from processor.sketches import stored
from processor.sketches.batch import Batch, Deltas, Items, as_keys, check_weight
from processor.sketches.count_min import CountMin, count_min_shape
from processor.sketches.count_sketch import CountSketch
from processor.sketches.dyadic import DyadicCountMin
from processor.sketches.gate import DisprovedError, Gate
from processor.sketches.group_forms import StoredGroups
from processor.sketches.groups import Groups
from processor.sketches.linear import Linear
from processor.sketches.membership import Membership, membership_depth
from processor.sketches.misra_gries import check_counters, counters_for
from processor.sketches.shape import Shape
from processor.sketches.sketch import Sketch
from processor.sketches.summary_forms import FirstSummary, StoredSummary
from processor.sketches.table import Held, Spill, Table
from processor.sketches.table_forms import dump_signed, load_pair, load_signed

__all__ = ["Shape", "Summary"]

_SLICE = 3 << 16  # updates a kernel call, which bounds the memory of what it spills
_ROOMY = 32  # entries a counter


class Summary(Sketch):
    """Counts any signed stream. Ask it through `Answers`.

    It holds a Misra-Gries table in which deletions cancel, and is exact while no more than
    `counters` items are live. What the table lets go is kept in a Count-Min of error `epsilon` at
    confidence 1 - `delta`, and a Count Sketch of like size. With `bits`, items are integers below
    2^bits and it adds a dyadic Count-Min; with `seen`, a membership filter for that many distinct
    items.

    `nonnegative` promises that no item's count ever dips below zero, here or in any summary that
    is merged in. Bounds then follow the live total, however much has come and gone.
    """

    _stored_as = StoredSummary
    _stored_before = (FirstSummary,)

    def __init__(
        self,
        epsilon: float = 0.001,
        delta: float = 0.01,
        *,
        seed: int = 0,
        counters: int | None = None,
        bits: int | None = None,
        seen: int | None = None,
        nonnegative: bool = False,
    ) -> None:
        counters = check_counters(counters_for(epsilon) if counters is None else counters)
        width, depth = count_min_shape(epsilon, delta)
        self._form = Shape(float(epsilon), float(delta), seed, counters, bits, seen)
        self._updates = 0
        self._table = Table(counters, seed)
        # The linear sketches hold each count less what the item's entry has seen, and take no
        # memory until an entry with some weight is evicted.
        self._count_min = CountMin(width, depth, seed=seed)
        self._count_sketch = CountSketch(width, depth | 1, seed=seed)
        self._dyadic = None if bits is None else DyadicCountMin(bits, width, depth, seed=seed)
        self._membership = None if seen is None else Membership.for_error(seen, delta, seed=seed)
        self._gate: Gate | None = None
        self._groups: Groups | None = None  # in a job with --per, whose batches name their groups
        self._disproved = self._torn = False
        self.nonnegative = nonnegative

    @classmethod
    def for_bytes(
        cls, budget: int, delta: float = 0.01, item_bytes: int = 16, *, seed: int = 0
    ) -> Self:
        """The finest summary of text items that fits in `budget` bytes."""
        per_inverse_epsilon = Shape(1e-3, delta, seed, 2000, None, None).size(item_bytes) / 1000
        epsilon = per_inverse_epsilon / max(budget, 1)
        while (
            Shape(epsilon, delta, seed, counters_for(epsilon), None, None).size(item_bytes) > budget
        ):
            epsilon *= 1.001
        return cls(epsilon, delta, seed=seed)

    @property
    def updates(self) -> int:
        return self._updates

    @property
    def inserted(self) -> int:
        return self._table.inserted

    @property
    def deleted(self) -> int:
        return self._table.deleted

    @property
    def total(self) -> int:
        return self.inserted - self.deleted

    @property
    def nonnegative(self) -> bool:
        """Whether the promise stands. Set it to give or withdraw it.

        Once the stream has disproved it, it stays false until it is withdrawn and given again.
        """
        return self._gate is not None

    @nonnegative.setter
    def nonnegative(self, promised: bool) -> None:
        if not promised:
            self._gate, self._disproved = None, False
        elif not self._disproved:
            self._gate = self._gated()
            self._disproved = self._gate is None

    @property
    def nbytes(self) -> int:
        gated = self._form.gate_size(0) + self._gate.table.names_size if self._gate else 0
        return self._form.size(0) + self._table.names_size + gated

    @property
    def _allocated(self) -> int:
        """The bytes of all its arrays as they are now, indexes and spare room included."""
        cells = sum(sketch._allocated for sketch in self._linear())
        bits = self._membership.nbytes if self._membership else 0
        gated = self._gate.allocated if self._gate else 0
        grouped = self._groups._tables.sizes.allocated if self._groups else 0
        return self._table.allocated + cells + bits + gated + grouped

    @classmethod
    def _of_shape(cls, shape: Shape) -> Self:
        options = msgspec.structs.asdict(shape)
        per = options.pop("per")
        made = cls(**options)
        made._form, made._groups = shape, Groups(*per) if per else None
        return made

    @classmethod
    def _sum(
        cls, shape: Shape, parts: Iterable[Self], nonnegative: bool = False, roomy: bool = False
    ) -> Self:
        """Merges many at once, which trims the tables only once and ignores the parts' order.

        `nonnegative` promises that of each part by itself. A `roomy` sum is for asking only, as it
        may hold more than a stored summary can: it loses no entry if it is exact or not huge.
        """
        whole = cls._of_shape(shape)
        signed: list[Held] = []
        gated: list[Held] = []
        for part in parts:
            whole._check_same(part)
            part._settle()
            for mine, theirs in zip(whole._additive(), part._additive(), strict=True):
                mine._merge(theirs)
            whole._updates += part._updates
            if whole._groups and part._groups:
                whole._groups._tables.absorb(part._groups._tables.flat())
            signed.append(part._table.held())
            if nonnegative and not part._disproved and (gate := part._gated()):
                gated.append(gate.table.held())
        if whole._groups:
            whole._groups._tables.trim()
        whole._table = Table.summed(signed, shape.counters, shape.seed)
        if not (roomy and _worth_keeping(whole._table)):
            whole._spread(whole._table.trim())
        whole._disproved = nonnegative
        if nonnegative and len(gated) == len(signed):
            whole._gate = Gate.summed(gated, whole._table, whole._count_min)
            whole._disproved = False
            if not (roomy and _worth_keeping(whole._gate.table)):
                whole._gate.trim()
        return whole

    def _gated(self) -> Gate | None:
        """Its gate, or a new one; None if some count is surely negative."""
        try:
            return self._gate or Gate.begun(self._table, self._count_min)
        except DisprovedError:
            return None

    def _batch(self, items: Items, deltas: Deltas = 1) -> Batch:
        bits = self._form.bits
        return Batch.of_keys(as_keys(items, bits), deltas) if bits else Batch.of(items, deltas)

    def _add(self, batch: Batch) -> None:
        self._check_whole()
        check_weight(self.inserted + self.deleted + sum(batch.weights))
        self._torn = True
        for at in range(0, len(batch), _SLICE):
            part = batch.take(slice(at, at + _SLICE)) if len(batch) > _SLICE else batch
            spills, dipped = self._table.add(part, weightless_too=self._membership is not None)
            for spill in spills:
                self._spread(spill)
            if self._gate and (dipped or not self._gate.add(part)):
                self._gate, self._disproved = None, True
        if self._groups:
            self._groups._tables.add(batch)
        if self._membership and not batch.deltas.all():
            self._membership._add(batch.take(batch.deltas == 0))
        self._updates += len(batch)
        self._torn = False

    def _check_whole(self) -> None:
        if self._torn:
            raise RuntimeError("an update of this summary failed midway, so its counts are lost")

    def _settle(self) -> None:
        """Makes it ready to be read. The filter learns of other items when they are evicted."""
        self._check_whole()
        if self._membership:
            self._membership._add(self._table.held().batch)

    def _spread(self, spill: Spill) -> None:
        if spill.deltas.any():
            self._count_min._spread_later(spill.prints, spill.deltas)
            self._count_sketch._spread_later(spill.prints, spill.deltas)
            if self._dyadic:
                self._dyadic._spread_later(spill.keys(), spill.deltas)
        if self._membership:
            self._membership._mark(spill.prints)

    def _linear(self) -> list[Linear]:
        return [self._count_min, self._count_sketch, *([self._dyadic] if self._dyadic else [])]

    def _additive(self) -> list[Sketch]:
        return [*self._linear(), *([self._membership] if self._membership else [])]

    def _merge(self, other: Self) -> None:
        promised = self.nonnegative or self._disproved
        vars(self).update(vars(self._sum(self._form, [self, other], promised)))

    def _shape(self) -> object:
        return self._form

    def _dump(self) -> StoredSummary:
        self._settle()
        return StoredSummary(
            self._form,
            self._updates,
            dump_signed(self._table),
            [sketch._packed() for sketch in self._linear()],
            self._membership._dump() if self._membership else None,
            self._gate.dump() if self._gate else None,
            self._disproved,
            self._groups._dump() if self._groups else None,
        )

    @classmethod
    def _load(cls, state: StoredSummary | FirstSummary) -> Self:
        shape = state.shape
        loaded = cls._of_shape(msgspec.structs.replace(shape, seen=None))
        loaded._form, loaded._updates = shape, state.updates
        loaded._membership = Membership._load(state.membership) if state.membership else None
        if isinstance(state, FirstSummary):
            stored.require(not shape.per, "its parts do not fit together")
            loaded._migrate(state)
        else:
            loaded._fill(load_signed(state.table, shape.counters, shape.seed), state.cells)
            loaded._fill_groups(state.groups)
            loaded._disproved = state.disproved
            if state.gate and not state.disproved:
                loaded._gate = Gate.load(state.gate, loaded._table, loaded._count_min)
        return loaded

    def _migrate(self, state: FirstSummary) -> None:
        shape, cells = self._form, state.linear()
        table = load_pair(state.positive, state.negative, shape.seed)
        weight = table.inserted + table.deleted
        stored.require(
            [(s.width, s.depth, s.seed, s.weight, bool(s.cells)) for s in cells]
            == [(s.width, s.depth, s.seed, weight, True) for s in self._linear()]
            and (state.dyadic and state.dyadic.bits) == shape.bits,
            "its parts do not fit together",
        )
        self._fill(table, [sketch.cells for sketch in cells])
        held = table.held().batch
        for sketch in self._linear():
            sketch._spread(sketch._address(held), -held.deltas)

    def _fill_groups(self, state: StoredGroups | None) -> None:
        found = state and ((state.groups, state.counters), state.inserted, state.deleted)
        wanted = self._form.per and (self._form.per, self.inserted, self.deleted)
        stored.require(found == wanted, "its groups do not fit it")
        self._groups = Groups._load(state) if state else None

    def _fill(self, table: Table, cells: list[bytes]) -> None:
        shape, membership, self._table = self._form, self._membership, table
        stored.require(
            len(cells) == len(self._linear())
            and table.counters == shape.counters
            and (membership and (membership.capacity, membership.depth, membership.seed))
            == (shape.seen and (shape.seen, membership_depth(shape.delta), shape.seed))
            and self._updates >= 0,
            "its parts do not fit together",
        )
        for sketch, packed in zip(self._linear(), cells, strict=True):
            if packed:
                sketch._unpack(packed, table.inserted + table.deleted)
        if shape.bits:
            held = table.held().batch
            stored.require((held.ends - held.starts == 8).all(), "an ordered item is not a key")


def _worth_keeping(table: Table) -> bool:
    return len(table) <= _ROOMY * table.counters or not (table.floor or table.floor_below)
