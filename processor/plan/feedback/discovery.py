"""Finds the plain fields of events that one knows nothing about."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress

import msgspec

from processor.formats.events import EventKind, Events
from processor.formats.fields import spelling_of

MOST_FIELDS = 24

_PATH = tuple[str, ...]
_SAMPLED = 40  # events of each run
_MOST_DEPTH, _MOST_MEMBERS, _LONGEST_NAME = 6, 200, 200
_MOST_KNOWN = 5000  # paths: an object may have ids as its keys


class Discovery:
    def __init__(self, each: _PATH = ()) -> None:
        """With `each`, that list's elements or their fields are found too."""
        self._each, self._seen = each, Counter[_PATH]()
        self.pairs = False  # some events are [item, delta]

    def take(self, events: Events) -> None:
        for event in range(0, len(events), 1 + len(events) // _SAMPLED):
            self.pairs |= events.kinds[event] == EventKind.PAIR
            value = events.sample(event)
            element = _element(value, self._each) if self._each else {}
            own = _paths(element, () if isinstance(element, Mapping) else self._each)
            for path in [*own, *_paths(value)]:
                if path and (path in self._seen or len(self._seen) < _MOST_KNOWN):
                    self._seen[path] += 1

    @property
    def fields(self) -> list[str]:
        """The most common, as expressions, in the order in which events have them."""
        common = dict(self._seen.most_common(MOST_FIELDS))
        return [spelling_of(path) for path in self._seen if path in common]

    @property
    def left_out(self) -> int:
        return max(0, len(self._seen) - MOST_FIELDS)


def _paths(value: object, path: _PATH = ()) -> Iterator[_PATH]:
    if isinstance(value, str) and value.startswith("{"):
        with suppress(msgspec.DecodeError, ValueError, RecursionError):
            value = msgspec.json.decode(value)
    if not isinstance(value, Mapping):
        if value is not None and not isinstance(value, list):
            yield path
    elif len(path) < _MOST_DEPTH:
        for key in list(value)[:_MOST_MEMBERS]:
            if isinstance(key, str) and len(key) <= _LONGEST_NAME:
                yield from _paths(value[key], (*path, key))


def _element(value: object, path: _PATH) -> object:
    for name in path:
        value = value.get(name) if isinstance(value, Mapping) else None
        value = value[0] if isinstance(value, list) and value else value
    return value
