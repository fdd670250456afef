"""Plain text: each line an item, or each word."""

from collections.abc import Iterator

import numpy as np
import regex

from processor.files.blocks import line_blocks
from processor.files.composition import composed
from processor.files.messages import stop
from processor.files.records import RecordReader
from processor.files.source import slices
from processor.formats.column import Mask
from processor.formats.records import Spans
from processor.plan.plans import ByCount
from processor.plan.updates import Updates

MAX_RUN = 1 << 17  # of letters
_NEWLINE = ord("\n")

# Chinese and Japanese have no spaces. As in Unicode's default word boundaries, an ideograph or a
# hiragana is a word by itself and a run of katakana is one. Persian and Indic words hold joiners.
_ALONE = r"\p{Han}\p{Hiragana}"
_KATAKANA = r"\p{Katakana}\u30fc\uff70\uff9e\uff9f"
_LETTER = rf"[\p{{L}}--[{_ALONE}{_KATAKANA}]]"
_WORD_OR_NEWLINE = regex.compile(
    rf"{_LETTER}++(?:\p{{M}}++{_LETTER}*+|[\u200c\u200d]{_LETTER}++)*+"
    rf"|\n|[[{_ALONE}]&&[\p{{L}}\p{{Nl}}]]\p{{M}}*+|(?=\p{{L}})[{_KATAKANA}][{_KATAKANA}\p{{M}}]*+",
    regex.V1,
)
_LAST_BREAK = regex.compile(r"(?r)[^\p{L}\p{M}\u00ad\u200c\u200d]")


def read_line_items(pieces: Iterator[bytes], name: str, read: RecordReader) -> Iterator[ByCount]:
    for line, text in line_blocks(pieces, name):
        data = "\n".join(map(str.strip, composed(text.decode()).split("\n"))).encode()
        yield from _runs(data, np.frombuffer(data, np.uint8) != _NEWLINE, line, read)


def read_words(pieces: Iterator[bytes], name: str, read: RecordReader) -> Iterator[ByCount]:
    for line, text in _word_blocks(slices(map(bytes.decode, pieces), MAX_RUN), name):
        if text.isascii():
            data = text.encode().lower()
            codes = np.frombuffer(data, np.uint8)
            inside = (codes >= ord("a")) & (codes <= ord("z"))
        else:
            data = " ".join(_WORD_OR_NEWLINE.findall(_folded(text))).encode()
            inside = np.frombuffer(data, np.uint8) > ord(" ")
        yield from _runs(data, inside, line, read)


def _folded(text: str) -> str:
    # Folding can undo the composition, and can differ between two forms of the same letter.
    return composed(composed(text.replace("\N{SOFT HYPHEN}", "")).casefold())


def _word_blocks(texts: Iterator[str], name: str) -> Iterator[tuple[int, str]]:
    """Whole lines; but a corpus may be a single line, and that is cut between words."""
    line, rest = 1, ""
    for text in texts:
        rest += text
        cut = rest.rfind("\n") + 1
        if not cut and len(rest) > MAX_RUN:
            last = _LAST_BREAK.search(rest)
            if not last:
                raise stop(name, line, f"a run of letters is longer than the limit of {MAX_RUN:,}")
            cut = last.end()
        if cut:
            yield line, rest[:cut]
            line += rest.count("\n", 0, cut)
            rest = rest[cut:]
    yield line, rest


def _runs(data: bytes, inside: Mask, line: int, read: RecordReader) -> Iterator[ByCount]:
    """Each run of bytes that are `inside` is a record. A line is rejected whole."""
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    if len(edges):
        starts, ends = edges[0::2].astype(np.int64), edges[1::2].astype(np.int64)
        line_ends = np.flatnonzero(np.frombuffer(data, np.uint8) == _NEWLINE)
        for counted in read(Spans(data, starts, ends), line_ends.searchsorted(starts) + line):
            yield {name: _by_whole_lines(updates) for name, updates in counted.items()}


def _by_whole_lines(updates: Updates) -> Updates:
    rejects = list({reject.source: reject for reject in updates.rejects}.values())
    return updates.without(rejects) if rejects else updates
