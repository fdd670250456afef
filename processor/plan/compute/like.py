"""SQL's `like`, as an automaton with a bit for each place in the pattern.

A byte of text costs an operation for each 64 bytes of pattern, however many wildcards there are.
"""

import re
from array import array

from processor.formats.column import Column
from processor.plan.compute.operation import Change, Operation
from processor.plan.compute.texts import contains, utf8

_BEGINS = [byte for byte in range(256) if byte & 0xC0 != 0x80]  # a character of UTF-8
_CONTINUES = range(0x80, 0xC0)


def like(pattern: str) -> Change:
    if not {*(part := pattern.strip("%"))} & {*"%_\\"}:
        holds, cell = contains(pattern[:1] != "%", pattern[-1:] != "%"), Column.of([part])
        return lambda cells: holds(cells, cell)
    moves, stays = [0] * 256, [0] * 256  # for each byte, the places that it enters and keeps
    place = 1
    for wild, plain in re.findall(r"(%+|_)|\\?(.)", pattern, re.DOTALL):
        for entering in [_BEGINS] if wild == "_" else [[byte] for byte in plain.encode()]:
            place <<= 1
            for byte in entering:
                moves[byte] |= place
        for byte in _CONTINUES if wild == "_" else range(256 * bool(wild)):
            stays[byte] |= place

    def matches(value: object) -> bool:
        reached = 1
        for byte in utf8(value).encode():
            reached = reached << 1 & moves[byte] | reached & stays[byte]
        return bool(reached & place)

    last = place.bit_length() - 1
    words = [
        mask >> 64 * word & 2**64 - 1 for mask in moves + stays for word in range(last // 64 + 1)
    ]
    return Operation("like", matches, last, text=array("Q", words).tobytes())
