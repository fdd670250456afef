"""UTF-8 regrouped into whole lines, as many at a time as have arrived."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from processor.files.messages import stop
from processor.formats._scan import count_lines, line_ends
from processor.formats.records import Ints, Spans

MAX_LINE = 1 << 20  # characters
_HEAD = 1 << 16


class Block(NamedTuple):
    line: int  # the number of the first
    text: bytes  # with the last line's end

    def filled_lines(self) -> tuple[Spans, Ints]:
        """The lines that are not blank, and their numbers."""
        codes = np.frombuffer(self.text, np.uint8)
        ends = np.frombuffer(line_ends(self.text), np.int64)
        starts = np.concatenate([[0], ends[:-1] + 1])
        filled = ends > starts
        spaced = filled & _MAY_BE_SPACE[codes[starts]] & (codes[ends - 1] - np.uint8(33) > 93)
        for at in np.flatnonzero(spaced).tolist():
            filled[at] = not self.text[starts[at] : ends[at]].decode().isspace()
        kept = np.flatnonzero(filled)
        return Spans(self.text, starts[kept], ends[kept]), kept + self.line


_MAY_BE_SPACE = np.isin(np.arange(256), [*range(33), 0xC2, 0xE1, 0xE2, 0xE3])  # by its first byte


def is_too_long(text: bytes) -> bool:
    return len(text) > MAX_LINE and len(text.decode()) > MAX_LINE


def line_blocks(pieces: Iterator[bytes], name: str) -> Iterator[Block]:
    line, rest = 1, b""
    for piece in pieces:
        # A piece is no longer than the limit, so only the line that is open can pass it.
        first, cut = piece.find(b"\n"), piece.rfind(b"\n") + 1
        if is_too_long(rest + (piece[:first] if cut else piece)):
            raise stop(
                name,
                line,
                f"the line is longer than the limit of {MAX_LINE:,} characters. Only "
                "--format words and --format json (an array) take lines of any length",
            )
        if not cut:
            rest += piece
            continue
        whole, rest = b"".join([rest, memoryview(piece)[:cut]]), piece[cut:]
        yield Block(line, whole)
        line += count_lines(whole)
    if rest:
        yield Block(line, rest + b"\n")


def peek(pieces: Iterator[bytes]) -> tuple[str, Iterator[bytes]]:
    """The text's start, and all of it again. A live pipe is awaited for one line only."""
    taken: list[bytes] = []
    head = ""
    for piece in pieces:
        taken.append(piece)
        head += piece.decode()
        if len(head) >= _HEAD or (b"\n" in piece and "\n" in head.lstrip()):
            break
    return head, itertools.chain(taken, pieces)
