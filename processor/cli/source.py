"""A command's input file: opened with progress, and its bad rows named."""

import io
import itertools
import logging
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, cast

from processor.cli.output.explanation import EXPLAINED, explain
from processor.cli.output.progress import Progress
from processor.errors import HittersError, UsageError
from processor.files import read_counts, read_lines
from processor.formats.rejection import Reject
from processor.plan.feedback.outcomes import outcomes
from processor.plan.plans import ByCount, only
from processor.plan.refusals import refusals
from processor.plan.updates import Updates
from processor.settings.reading import FileSettings
from processor.text import printable

_NAMED_ROWS = 20

log = logging.getLogger(__name__)


class Source:
    def __init__(self, settings: FileSettings, path: str | None) -> None:
        self._settings, self._path = settings, None if path == "-" else path
        self.name = printable(self._path or "standard input")
        self.rejected = 0

    def counts(self, timed: bool, progress: bool = True) -> Iterator[ByCount]:
        with self._opened() as stream, Progress(self.name, stream, progress) as shown:
            for counted in read_counts(stream, self._path or self.name, self._settings, timed):
                updates = next(iter(counted.values()))
                if len(updates.sources):
                    shown.reach(int(updates.sources[-1]))
                elif len(updates.filtered):
                    shown.reach(int(updates.filtered[-1]))
                yield counted

    def updates(self, timed: bool, progress: bool = True) -> Iterator[Updates]:
        """For settings of one count. Its rejects are named as they come."""
        for counted in self.counts(timed, progress):
            self.reject({name: updates.rejects for name, updates in counted.items()})
            yield only(counted)

    def lines(self) -> Iterator[bytes]:
        with self._opened() as stream, Progress(self.name, stream) as shown:
            for number, line in read_lines(stream, self._path or self.name, self._settings):
                shown.reach(number)
                yield line

    def explain(self, timed: bool) -> None:
        """Shows the first rows, and what they turn into."""
        settings, name, said = self._settings, self._path or self.name, dict[int, list[str]]()
        with self._opened() as stream:
            recording = _Recording(stream)
            for counted in read_counts(cast(BinaryIO, recording), name, settings, timed):
                said |= outcomes(counted, settings, EXPLAINED - len(said))
                if len(said) >= EXPLAINED:
                    break
        lines: dict[int, bytes] = {}
        with suppress(HittersError):  # it may be binary, or gzip that was not read to its end
            text = b"" if settings.format == "protobuf" else recording.kept
            rows = read_lines(io.BytesIO(text), name, settings)
            lines.update(itertools.takewhile(lambda row: row[0] <= max(said, default=0), rows))
        for line, outcome in said.items():
            explain(f"line {line}", lines.get(line), outcome)

    def reject(self, by_count: Mapping[str, Sequence[Reject]]) -> None:
        rejects = refusals(by_count)
        for reject in rejects[: max(0, _NAMED_ROWS - self.rejected)]:
            detail = printable(reject.detail)
            print(f"{self.name}, line {reject.source}: {detail} ({reject.reason})", file=sys.stderr)
        self.rejected += len(rejects)

    def conclude(self) -> None:
        if not self.rejected:
            return
        named = f", the first {_NAMED_ROWS} named above" if self.rejected > _NAMED_ROWS else ""
        summary = f"rows of {self.name} that were rejected: {self.rejected:,}{named}"
        if not self._settings.skip_bad:
            raise HittersError(f"{summary}. All others were taken; --skip-bad accepts that")
        log.warning("%s", summary)

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        with ExitStack() as stack:
            if self._path is None and sys.stdin.isatty():
                log.info("reading standard input; end it with Ctrl-D")
            try:
                stream = stack.enter_context(open(self._path, "rb")) if self._path else None
            except OSError as error:
                raise UsageError(f"cannot read {self.name}: {error.strerror}") from None
            yield stream or sys.stdin.buffer


class _Recording:
    """A stream that remembers what was read from it."""

    def __init__(self, stream: BinaryIO) -> None:
        self.kept, self._read = bytearray(), getattr(stream, "read1", stream.read)

    def read(self, size: int) -> bytes:
        self.kept += (chunk := bytes(self._read(size)))
        return chunk
