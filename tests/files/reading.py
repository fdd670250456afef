"""Reads bytes as a file, and gives the outcome in a form that is easy to compare."""

import io
from typing import NamedTuple

from processor.files import read_updates
from processor.settings import Settings


class Pipe:
    """Unseekable, and hands out its pieces one at a time."""

    def __init__(self, pieces):
        self.pieces = iter(pieces)

    def read1(self, size):
        return next(self.pieces, b"")

    def read(self, size=-1):
        raise AssertionError("read() would wait for a full buffer")


class Outcome(NamedTuple):
    pairs: list
    lines: list
    times: list
    rejects: list

    @property
    def items(self):
        return [item for item, _ in self.pairs]

    @property
    def deltas(self):
        return [delta for _, delta in self.pairs]

    @property
    def reasons(self):
        return [(reject.source, reject.reason) for reject in self.rejects]


def read(data, name="input", step=None, **options):
    """`step` is how many bytes arrive at a time."""
    data = data.encode() if isinstance(data, str) else data
    stream = io.BytesIO(data)
    if step:
        stream = Pipe(data[at : at + step] for at in range(0, len(data), step))
    return _read(stream, name, options)


def read_file(path, **options):
    with path.open("rb") as stream:
        return _read(stream, path.name, options)


def _read(stream, name, options):
    settings = Settings(**options)
    outcome = Outcome([], [], [], [])
    for updates in read_updates(stream, name, settings, timed="time_field" in options):
        items = updates.batch.items()
        if settings.item_type == "text":
            items = [item.decode() for item in items]
        else:
            items = [int.from_bytes(item, "big") for item in items]
        outcome.pairs.extend(zip(items, updates.batch.deltas.tolist(), strict=True))
        outcome.lines.extend(updates.sources.tolist())
        outcome.times.extend([] if updates.times is None else updates.times.tolist())
        outcome.rejects.extend(updates.rejects)
    assert outcome.lines == sorted(outcome.lines)
    return outcome
