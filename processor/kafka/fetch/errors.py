"""What the batch reader cannot get past."""

from processor.errors import HittersError


class UnsupportedError(Exception):
    """confluent-kafka's reader has to take over. The message completes "because ..."."""


class HandshakeError(OSError):
    """A TLS handshake or a login failed."""


class DamagedError(HittersError):
    def __init__(self, topic: str, partition: int, offset: int, why: str) -> None:
        super().__init__(
            f"cannot read the batch at offset {offset} of partition {partition} of {topic}: {why}. "
            "To go on without it, delete the records up to its end (kafka-delete-records) and run "
            "`hitters state skip-gap`; docs/readers.md has other ways"
        )
