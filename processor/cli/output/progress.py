"""How far a long file has been read: a bar on a terminal, and elsewhere a line now and then."""

import logging
import os
import stat
import sys
import time
from typing import BinaryIO, Self

from rich import progress

from processor.cli.output.tables import console
from processor.settings.values import show_size

_BAR_AFTER, _LINE_EVERY = 0.5, 2.0  # seconds

log = logging.getLogger(__name__)


class ProgressBar:
    def __init__(self, name: str, stream: BinaryIO, wanted: bool = True) -> None:
        self._name, self._stream, self._size = name, stream, _size(stream)
        # A live pipe has no end to show, and its windows are printed as they close.
        self._as_bar = bool(self._size) and sys.stderr.isatty()
        self._next = time.monotonic() + (_BAR_AFTER if self._as_bar else _LINE_EVERY)
        self._next = self._next if wanted else float("inf")
        self._bar: progress.Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def reach(self, line: int, unit: str = "line") -> None:
        if time.monotonic() < self._next:
            return
        self._next = time.monotonic() + (0.1 if self._as_bar else _LINE_EVERY)
        if self._as_bar:
            self._bar = self._bar or self._started()
            self._bar.update(self._bar.task_ids[0], completed=self._stream.tell(), refresh=True)
        else:
            size = self._size
            share = f", {self._stream.tell() / size:.0%} of {show_size(size)}" if size else ""
            log.info("%s: at %s %s%s", self._name, unit, f"{line:,}", share)

    def _started(self) -> progress.Progress:
        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.DownloadColumn(),
            progress.TimeRemainingColumn(),
            console=console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(self._name, total=self._size)
        bar.start()
        return bar


def _size(stream: BinaryIO) -> int:
    try:
        about = os.fstat(stream.fileno())
    except OSError:
        return 0
    return about.st_size if stat.S_ISREG(about.st_mode) else 0
