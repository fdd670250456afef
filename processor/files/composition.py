"""One spelling for accented letters: macOS stores é as e and a mark, most systems as one sign."""

import re
import unicodedata

import numpy as np
import regex

from processor.formats.column import Column, fallback

# Normalising sorts each run of marks in quadratic time. No language stacks this many.
_PILE_OF_MARKS = regex.compile(r"(\p{M}{32,})")


_ODD_SPACE = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")


def tidied(cells: Column) -> Column:
    """A table's cells, composed, and without the spaces around them that are not ASCII."""
    data = bytes(cells.data)
    if data.isascii():
        return cells
    text = data.decode()
    if not (_ODD_SPACE.search(text) or _PILE_OF_MARKS.search(text)) and unicodedata.is_normalized(
        "NFC", text
    ):
        return cells
    high = np.concatenate([[0], np.cumsum(np.frombuffer(data, np.uint8) >> 7, dtype=np.int64)])
    rows = np.flatnonzero(high[cells.ends] > high[cells.starts])
    return cells.patched(rows, fallback(lambda cell: composed(cell.strip()), [cells], rows))


def composed(text: str) -> str:
    """`text` in Unicode NFC."""
    if text.isascii():
        return text
    parts = _PILE_OF_MARKS.split(text)
    parts[::2] = [unicodedata.normalize("NFC", part) for part in parts[::2]]
    return "".join(parts)
