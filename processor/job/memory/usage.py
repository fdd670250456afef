"""What this process holds, and the limits that the system sets on it."""

import resource
from pathlib import Path
from typing import NamedTuple

_STATUS = Path("/proc/self/status")


class Usage(NamedTuple):
    """In bytes. The last two include what is reserved and never touched, such as stacks."""

    resident: int
    peak: int
    mapped: int  # what `ulimit -v` limits
    data: int  # what `ulimit -d` limits

    def against_ulimits(self) -> list[tuple[str, int, int]]:
        """Each limit that is set: its name, the bytes that count against it, and its bytes."""
        limits = (
            ("ulimit -v", self.mapped, resource.getrlimit(resource.RLIMIT_AS)[0]),
            ("ulimit -d", self.data, resource.getrlimit(resource.RLIMIT_DATA)[0]),
        )
        return [each for each in limits if each[2] != resource.RLIM_INFINITY]


def usage() -> Usage:
    if not _STATUS.exists():  # macOS tells only the peak
        return Usage(*[resource.getrusage(resource.RUSAGE_SELF).ru_maxrss] * 4)
    fields = dict(line.split(b":", 1) for line in _STATUS.read_bytes().splitlines())
    names = (b"VmRSS", b"VmHWM", b"VmSize", b"VmData")
    return Usage(*(int(fields[name].split()[0]) * 1024 for name in names))
