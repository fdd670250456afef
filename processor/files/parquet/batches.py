"""Some leaf columns of a Parquet file, a bounded number of rows and bytes at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from processor.errors import HittersError
from processor.files.compression import ALLOWANCE, MAX_RATIO
from processor.files.messages import IncompleteError, Losses
from processor.files.parquet.arrays import Array
from processor.formats.libraries import brief
from processor.formats.rejection import quoted

_MOST_ROWS = 1 << 16
BATCH_BYTES = 8 << 20
_MOST_ROW_BYTES = 64 << 20  # on average over a row group
_ELEMENT_BYTES = 8
_INDEX_BYTES = 3  # the most that a value takes if a dictionary has its text


class ParquetFile:
    def __init__(self, stream: BinaryIO, name: str) -> None:
        self._stream, self._name, self._about = stream, name, None
        self._coded: list[int] = []  # the leaves that `_file` gives as dictionaries
        stream.seek(-4, 2)
        if stream.read(4) != b"PAR1":
            raise IncompleteError(
                f"{name}: the Parquet file has no footer, so it is cut short or still being written"
            )
        with _guarded(f"{name}: the Parquet file's footer"):
            self._file = self._opened([])
            self._about = self._file.metadata
            self.row = pa.struct(self._file.schema_arrow)

    def batches(self, leaves: list[int]) -> Iterator[tuple[int, Array]]:
        """The number of each one's first row, and its rows as structs."""
        about, first, losses = self._file.metadata, 1, Losses()
        for number in range(about.num_row_groups):
            group = about.row_group(number)
            try:
                yield from self._of_group(number, group, leaves or [0], first)
            except IncompleteError as error:
                losses.add(str(error))
            first += group.num_rows
        losses.conclude()

    def _of_group(
        self, number: int, group: Any, leaves: list[int], first: int
    ) -> Iterator[tuple[int, Array]]:
        end = first + group.num_rows
        with _guarded(f"{self._name}, row {first}: the Parquet data up to row {end - 1}"):
            chunks = {at: group.column(at) for at in leaves}
            size = self._rows_at_once(group.num_rows, list(chunks.values()), first)
            coded = [at for at, chunk in chunks.items() if _is_coded(chunk)]
            if coded != self._coded:
                self._file, self._coded = self._opened(coded), coded
            paths = [chunk.path_in_schema for chunk in chunks.values()]
            found = self._file.iter_batches(size, [number], paths, use_threads=False)
        while first < end:
            with _guarded(f"{self._name}, row {first}: the Parquet data up to row {end - 1}"):
                if not (batch := next(found, None)) or not batch.num_columns:
                    raise ValueError("rows are missing")
                batch.validate()
                rows = batch.to_struct_array()
            yield first, rows
            first += len(rows)

    def _opened(self, coded: list[int]) -> Any:
        return pq.ParquetFile(
            self._stream,
            metadata=self._about,
            read_dictionary=coded,
            buffer_size=1 << 18,  # without it, and with pre_buffer, a column is read whole
            pre_buffer=False,
            coerce_int96_timestamp_unit="us",  # in nanoseconds, the year 9999 would overflow
            page_checksum_verification=True,
        )

    def _rows_at_once(self, rows: int, chunks: list[Any], first: int) -> int:
        total = 0
        for chunk in chunks:
            size = chunk.total_uncompressed_size + _ELEMENT_BYTES * max(0, chunk.num_values - rows)
            subject = (
                f"{self._name}, row {first}: the Parquet column {quoted(chunk.path_in_schema)}"
            )
            if size > ALLOWANCE + MAX_RATIO * chunk.total_compressed_size:
                raise HittersError(f"{subject} expands more than the limit of {MAX_RATIO:,} times")
            if size > _MOST_ROW_BYTES * max(rows, 1):
                limit = f"{_MOST_ROW_BYTES >> 20} MiB"
                raise HittersError(f"{subject} has values larger than the limit of {limit}")
            total += size
        return max(1, min(_MOST_ROWS, BATCH_BYTES * rows // max(total, 1)))


def _is_coded(chunk: Any) -> bool:
    """Whether its texts seem to be in a dictionary. Writers give that up if it grows large."""
    if chunk.physical_type != "BYTE_ARRAY" or not chunk.has_dictionary_page:
        return False
    pages = chunk.total_compressed_size - (chunk.data_page_offset - chunk.dictionary_page_offset)
    return bool(pages <= _INDEX_BYTES * chunk.num_values + 1024)


@contextmanager
def _guarded(subject: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError) as error:
        raise IncompleteError(f"{subject} is damaged, or unreadable ({brief(error)})") from None
