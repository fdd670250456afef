"""Logs on standard error, as text or JSON. Floods are thinned, and strangers' text stays text."""

import json
import logging
import sys

from processor.plan.times import show_time
from processor.settings.service import LogSettings
from processor.text import printable

_QUIET_SECONDS = 10
_BURST = 5
_REMEMBERED = 20

_first_warnings: list[str] = []


class _Handler(logging.Handler):
    def __init__(self, form: str) -> None:
        super().__init__()
        self._form = form
        self._recent: dict[tuple[str, int], tuple[float, int]] = {}  # by the place that logs

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno == logging.WARNING and len(_first_warnings) < _REMEMBERED:
            _first_warnings.append(message)
        if logging.INFO < record.levelno < logging.CRITICAL:
            place = (record.pathname, record.lineno)
            since, count = self._recent.get(place, (0.0, 0))
            if record.created - since > _QUIET_SECONDS:
                message += f" (and {count - _BURST} more like it)" if count > _BURST else ""
                since, count = record.created, 0
            self._recent[place] = (since, count + 1)
            if count >= _BURST:
                return
        if record.exc_info and record.exc_info[1]:
            message += f": {type(record.exc_info[1]).__name__}"  # its text may quote a request
        # Looked up each time, so that a live display can keep its place on the screen.
        print(self._line(record, message), file=sys.stderr, flush=True)

    def _line(self, record: logging.LogRecord, message: str) -> str:
        time, fatal = show_time(int(record.created * 1000)), record.levelno == logging.CRITICAL
        level = "error" if fatal else record.levelname.lower()
        if self._form == "json":
            return json.dumps({"time": time, "level": level, "message": message})
        if fatal:
            return "hitters: " + "\n".join(map(printable, message.split("\n")))
        return f"{time} {level:7} {printable(message)}"


def set_up_logs(settings: LogSettings) -> None:
    root = logging.getLogger()
    root.handlers = [_Handler(settings.log_format)]
    root.setLevel(logging.WARNING)  # libraries say too much below this, URLs with passwords too
    logging.getLogger("processor").setLevel(settings.log_level.upper())


def warnings_so_far() -> list[str]:
    """For a command that is about to cover the terminal on which they stand."""
    return list(dict.fromkeys(_first_warnings))
