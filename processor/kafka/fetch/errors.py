"""What the batch reader cannot get past."""

from processor.errors import HittersError
from processor.kafka.partitions import PartitionId


class UnsupportedError(Exception):
    """confluent-kafka's reader has to take over. The message completes "because ..."."""


class HandshakeError(OSError):
    """A TLS handshake or a login failed."""


class DamagedError(HittersError):
    def __init__(self, partition: PartitionId, offset: int, why: str) -> None:
        super().__init__(
            f"cannot read the batch at offset {offset} of {partition}: {why}. "
            "To go on without it, delete the records up to its end (kafka-delete-records) and run "
            "`hitters state skip-gap`; docs/readers.md has other ways"
        )
