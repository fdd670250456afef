"""A pool of access-log events that topics and files repeat, and questions with exact answers."""

import base64
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.events import events

Event = dict[str, Any]
Read = list[tuple[Event, int]]
POOL = 96_000


def compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


@cache
def pool(size: int = POOL) -> tuple[list[Event], list[bytes]]:
    """The events, with the fields that `attribute` and `unscaled` need, and each as JSON."""
    drawn = events(size)
    for event in drawn:
        host = event.pop("upstream")["host"]
        event["attributes"] = [{"key": "host", "value": {"stringValue": host}}]
        event["cents"] = base64.b64encode((event["bytes"] % 30_000).to_bytes(2)).decode()
    return drawn, [compact(event).encode() for event in drawn]


@dataclass(frozen=True)
class Question:
    flags: tuple[str, ...]
    pairs: Callable[[Event], Iterable[tuple[str, int]]]  # what the flags mean, in plain Python
    # What its measures mean, by name. Each takes one item's events, with how often each was read.
    measures: tuple[tuple[str, Callable[[Read], float]], ...] = ()


ONE_FIELD = Question(("--item", "url"), lambda event: [(event["url"], 1)])
TWO_FIELDS = Question(
    ("--item", "client.ip", "--item", "url", "--filter", "status < 400"),
    lambda e: [(compact([e["client"]["ip"], e["url"]]), 1)] if e["status"] < 400 else [],
)


def _p99(read: Read) -> float:
    seconds, times = zip(*sorted((event["seconds"], times) for event, times in read), strict=True)
    return seconds[np.searchsorted(np.cumsum(times), -(-99 * sum(times) // 100))]


_MEASURES: list[tuple[str, str, Callable[[Read], float]]] = [
    ("requests", "count(*)", lambda read: sum(n for _, n in read)),
    ("bytes", "sum(bytes)", lambda read: sum(e["bytes"] * n for e, n in read)),
    (
        "errors",
        "count_if(status >= 500)",
        lambda read: sum(n for e, n in read if e["status"] > 499),
    ),
    ("slowest", "max(seconds)", lambda read: max(e["seconds"] for e, _ in read)),
    ("p99", "quantile(seconds, 0.99)", _p99),
    (
        "clients",
        "count(distinct client.ip)",
        lambda read: len({e["client"]["ip"] for e, _ in read}),
    ),
]


def _measured(count: int) -> Question:
    listed = ", ".join(f"{text} as {name}" for name, text, _ in _MEASURES[:count])
    meanings = tuple((name, meaning) for name, _, meaning in _MEASURES[:count])
    return Question((*ONE_FIELD.flags, "--measure", listed), ONE_FIELD.pairs, meanings)


FIVE_MEASURES, WITH_DISTINCT = _measured(5), _measured(6)


class Log:
    """The pool as a stream, whose items are those of one question."""

    def __init__(self, question: Question, size: int = POOL) -> None:
        self.name, self.question, self._size = f"log{size}", question, size

    def __len__(self) -> int:
        return self._size

    @property
    def lines(self) -> list[bytes]:
        return pool(self._size)[1]

    @cached_property
    def _answer(self) -> tuple[dict[str, int], NDArray[np.int64]]:
        ids: dict[str, int] = {}
        updates = [
            (row, ids.setdefault(item, len(ids)), delta)
            for row, event in enumerate(pool(self._size)[0])
            for item, delta in self.question.pairs(event)
        ]
        return ids, np.array(updates).T

    def id_of(self, item: str) -> int:
        return self._answer[0][item]

    def item(self, number: int) -> str:
        return list(self._answer[0])[number]

    def counts(self, times: NDArray[np.int64]) -> NDArray[np.int64]:
        """Of each id, when each event is read that many times."""
        rows, ids, deltas = self._answer[1]
        return np.bincount(ids, times[rows] * deltas).astype(np.int64)

    def measures(self, item: str, times: NDArray[np.int64]) -> dict[str, float]:
        """Of one item, likewise."""
        rows, ids, _ = self._answer[1]
        own = rows[ids == self.id_of(item)].tolist()
        read = [(pool(self._size)[0][row], int(times[row])) for row in own if times[row]]
        return {name: meaning(read) for name, meaning in self.question.measures}
