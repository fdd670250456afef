"""The base of the linear sketches, whose merge is the sketch of the joined streams, bit for bit."""

import copy
import math
from abc import abstractmethod
from functools import partial
from typing import ClassVar, Self

import numpy as np

from processor.sketches import _kernel, hashing, stored
from processor.sketches.batch import Batch, Ints, Items, Keys, check_weight
from processor.sketches.pending import PendingCells
from processor.sketches.sketch import Sketch

MAX_WIDTH = 1 << 28
_WORTH_A_THREAD = 1 << 18  # additions, which take several times as long as handing them over


class StoredCells(stored.Stored):
    width: int
    depth: int
    seed: int
    weight: int
    cells: bytes


class Linear(Sketch):
    _rows: Keys  # the coefficients of each row's hash

    def __init__(self, width: int, depth: int, seed: int) -> None:
        if not (1 <= width <= MAX_WIDTH and 1 <= depth <= _kernel.MAX_DEPTH):
            raise ValueError(
                f"the width must lie from 1 to {MAX_WIDTH:,} and the depth from 1 to "
                f"{_kernel.MAX_DEPTH:,}, not {width:,} and {depth:,}"
            )
        self.width, self.depth, self.seed = width, depth, hashing.check_seed(seed)
        self._weight = 0  # the sum of all |delta|, which bounds every cell
        self._extent: tuple[int, ...] = (depth, width)
        self._grid = None

    @property
    def _grid(self) -> Ints | None:
        """The cells, which are all zero until they are needed."""
        return self._pending.settled()

    @_grid.setter
    def _grid(self, cells: Ints | None) -> None:
        self._pending = PendingCells(cells)

    @property
    def nbytes(self) -> int:
        return 8 * math.prod(self._extent)

    @property
    def _allocated(self) -> int:
        return 0 if self._grid is None else self._grid.nbytes

    @property
    def _cells(self) -> Ints:
        if self._grid is None:
            self._grid = np.zeros(self._extent, np.int64)
        return self._grid

    def _least(self) -> int:
        return 0 if self._grid is None else int(self._cells.min())

    def _plus(self, addresses: Keys, deltas: Ints, shared: bool = False) -> Self:
        """A copy with more weight or less. With `shared` it is this one, if nothing changes."""
        if shared and not deltas.any():
            return self
        changed = copy.copy(self)
        changed._grid = None if self._grid is None else self._cells.copy()
        if deltas.any():
            changed._spread(addresses, deltas)
            changed._grid = changed._grid if changed._cells.any() else None
        return changed

    def _add(self, batch: Batch) -> None:
        weight = self._weight + sum(batch.weights)
        check_weight(weight)
        self._spread(self._address(batch), batch.deltas)
        self._weight = weight

    def _merge(self, other: Self) -> None:
        check_weight(self._weight + other._weight)
        if other._grid is not None:
            np.add(self._cells, other._cells, out=self._cells)
        self._weight += other._weight

    def _fill(self, state: StoredCells) -> Self:
        check_weight(state.weight)
        self._unpack(state.cells, state.weight)
        self._weight = state.weight
        return self

    def _packed(self) -> bytes:
        """The cells, or nothing if all are zero."""
        used = self._grid is not None and self._cells.any()
        return stored.pack_ints(self._cells) if used else b""

    def _unpack(self, packed: bytes, weight: int) -> None:
        cells = stored.unpack_ints(packed, math.prod(self._extent), -weight, weight)
        self._grid = cells.reshape(self._extent)

    def _stored_fields(self) -> tuple[int, int, int, int, bytes]:
        return self.width, self.depth, self.seed, self._weight, stored.pack_ints(self._cells)

    @abstractmethod
    def _address(self, batch: Batch) -> Keys:
        """What `_spread` knows the items by."""

    def _spread(self, addresses: Keys, deltas: Ints) -> None:
        """Adds to the cells. The caller has checked the weight."""
        self._add_to(addresses, deltas, self._cells)

    def _spread_later(self, addresses: Keys, deltas: Ints) -> None:
        """The arrays must never change: another core may do it while the caller reads on."""
        if self._pending.is_blank or len(deltas) * len(self._rows) < _WORTH_A_THREAD:
            self._spread(addresses, deltas)
        else:
            self._pending.add(partial(self._add_to, addresses, deltas))

    @abstractmethod
    def _add_to(self, addresses: Keys, deltas: Ints, cells: Ints) -> None: ...


class HashedRows(Linear):
    """A grid of counters in which each item has one cell a row."""

    _stored_as: ClassVar[type[StoredCells]]
    _must_match = ("width", "depth", "seed")
    _family: ClassVar[str]
    _with_signs: ClassVar[bool]

    def __init__(self, width: int, depth: int, *, seed: int = 0) -> None:
        super().__init__(width, depth, seed)
        self._rows = hashing.row_coefficients(self._family, depth, seed)

    @classmethod
    def for_bytes(cls, budget: int, depth: int = 5, *, seed: int = 0) -> Self:
        """The widest sketch of this depth whose counters fit in `budget` bytes."""
        return cls(budget // (8 * depth), depth, seed=seed)

    def estimate(self, items: Items) -> Ints:
        """Each item's estimated count."""
        return self._estimate(self._address(self._batch(items)))

    @abstractmethod
    def _estimate(self, prints: Keys) -> Ints: ...

    def _read(self, prints: Keys) -> Ints:
        """Each row's own estimates, shaped (depth, items)."""
        if self._grid is None:
            return np.zeros((self.depth, len(prints)), np.int64)
        columns, signs = hashing.place(self._rows, prints, self.width)
        found = self._cells[np.arange(self.depth)[:, None], columns]
        return found * signs if self._with_signs else found

    def _address(self, batch: Batch) -> Keys:
        return hashing.fingerprints(batch, self.seed)

    def _add_to(self, addresses: Keys, deltas: Ints, cells: Ints) -> None:
        _kernel.add_rows(cells, self._rows, addresses, deltas, self._with_signs)

    def _dump(self) -> StoredCells:
        return self._stored_as(*self._stored_fields())

    @classmethod
    def _load(cls, state: StoredCells) -> Self:
        stored.require(state.width * state.depth <= len(state.cells), "cells are missing")
        return cls(state.width, state.depth, seed=state.seed)._fill(state)
