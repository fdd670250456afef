"""The parts of a change event that a library has decoded."""

from contextlib import suppress
from typing import Any

from processor.formats.libraries import parse_json
from processor.formats.rejection import RejectedError


def change_in(value: object) -> dict[str, Any]:
    """With or without Kafka Connect's envelope around it. Empty if it is no object."""
    if isinstance(value, dict) and "op" not in value:
        value = value.get("payload")
    return value if isinstance(value, dict) else {}


def row_in(value: object, side: str) -> object:
    """MongoDB's rows are documents in text."""
    if isinstance(row := change_in(value).get(side), str):
        with suppress(RejectedError):
            return parse_json(row.encode(errors="replace"))[0]
    return row
