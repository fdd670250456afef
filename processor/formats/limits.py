"""How much a format's library is given. It makes an object of every value, wanted or not."""

from collections.abc import Callable

from processor.formats._scan import MAX_DEPTH
from processor.formats.rejection import RejectedError

MAX_BYTES = 16 << 20
MAX_VALUES = 1 << 20


def check_size(raw: bytes, most_per_byte: float, count_values: Callable[[bytes], int]) -> None:
    """`count_values` is asked only if the size leaves doubt. It may stop past MAX_VALUES."""
    if len(raw) > MAX_BYTES or (
        (len(raw) + 1) * most_per_byte > MAX_VALUES and count_values(raw) > MAX_VALUES
    ):
        raise RejectedError(
            "too_large",
            f"the record of {len(raw):,} bytes is malformed or unusual, and such a record is read "
            f"only up to {MAX_BYTES >> 20} MiB and {MAX_VALUES:,} values",
        )


def check_depth(*values: object) -> None:
    level = list(values)
    for _ in range(MAX_DEPTH + 1):
        containers = [each for each in level if isinstance(each, dict | list)]
        if not containers:
            return
        level = [v for each in containers for v in (each.values() if type(each) is dict else each)]
    raise too_deep()


def too_deep() -> RejectedError:
    return RejectedError("too_deep", f"nested deeper than the limit of {MAX_DEPTH}")
