"""logfmt: key=value, key="a value", and keys that stand alone."""

import re

from processor.formats.logs.escapes import QUOTED, unescaped
from processor.formats.rejection import quoted

_PAIR = re.compile(
    rb"""(?: (?P<key>[^ \t="]++) | "(?P<quoted_key>%s)" )
    (?: = (?: "(?P<quoted>%s)" | (?P<bare>(?!")[^ \t]*+) ) )?
    (?: [ \t]++ | \Z )"""
    % (QUOTED, QUOTED),
    re.VERBOSE,
)


def parse(line: bytes, _timestamp: int) -> dict[str, object]:
    event: dict[str, object] = {}
    at, paired = 0, False
    while at < len(line):
        if not (pair := _PAIR.match(line, at)):
            fault = "a key is missing" if line[at] == ord("=") else "a quote is open or misplaced"
            raise ValueError(f"{fault} in {quoted(line[at:])}")
        key = pair["key"] or unescaped(pair["quoted_key"])
        value = pair["bare"] if pair["quoted"] is None else unescaped(pair["quoted"])
        event[key.decode(errors="surrogateescape")] = True if value is None else value
        at, paired = pair.end(), paired or value is not None
    if not paired:
        raise ValueError("it has no key=value")
    return event
