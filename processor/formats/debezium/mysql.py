"""Where in the binlog of MySQL or MariaDB a change was."""

import numpy as np

from processor.formats.column import Column, Kind
from processor.formats.records import Ints


def positions(files: Column, offsets: Column) -> Ints:
    """Numbers that grow with the log, or -1. A file's name ends in its number: binlog.000012."""
    found, named = np.full(files.size, -1), files.kinds == Kind.TEXT
    named &= files.ends - files.starts >= 6
    rows = np.flatnonzero(named & (offsets.kinds == Kind.INTEGER) & (offsets.numbers > 0))
    digits = np.frombuffer(files.data, np.uint8)[files.ends[rows, None] - np.arange(1, 7)] & 15
    found[rows] = (digits @ 10 ** np.arange(6) << 40) + offsets.numbers[rows]
    return found
