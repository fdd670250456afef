"""The majority item, in one counter."""

from typing import Self

from processor.sketches import stored
from processor.sketches.misra_gries import InsertionTable
from processor.sketches.sketch import Estimate
from processor.sketches.table import Table
from processor.sketches.table_stored import StoredTable


class Majority(InsertionTable):
    """If an item has more than half of a stream without negative deltas, it is the candidate."""

    def __init__(self) -> None:
        self._table = Table(1)

    def candidate(self) -> Estimate | None:
        """The one item that can have a majority. It surely has if 2 * lower > total."""
        return next((held for held in self._top(1) if 2 * held.upper > self.total), None)

    @classmethod
    def _load(cls, state: StoredTable) -> Self:
        stored.require(state.counters == 1, "a majority has one counter")
        return super()._load(state)
