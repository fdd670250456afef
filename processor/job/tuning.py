"""Settles the allocator and the cycle collector, for a process that counts for a long time."""

import ctypes
import gc
import os
import platform
import sys
import threading
import time

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from glibc's malloc.h
_YOUNG_SECONDS = 0.05
_FULL_SECONDS = 1.0
_FULL_SHARE = 0.005  # of the time, at most
_TRIM_SECONDS = 10.0

_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def tune_process() -> None:
    """Call it before any thread or Kafka client exists: a thread keeps the arena that it has."""
    # Every restore brings new threads. With an arena each, what one of them frees is of no use
    # to the next, and the process grows with every rebalance.
    if _glibc and "MALLOC_ARENA_MAX" not in os.environ:
        _glibc.mallopt(_M_ARENA_MAX, 1)
    reuse_buffers()
    # Every message is tracked by the cycle collector, yet none is ever part of a cycle. A threshold
    # above a batch's size keeps them from starting collections.
    gc.freeze()
    gc.set_threshold(50_000, 10, 10)
    threading.Thread(target=_collect, name="collector", daemon=True).start()
    # A query needs the interpreter several times, and by default waits 5 ms for each.
    sys.setswitchinterval(0.0005)


def reuse_buffers() -> None:
    """Or each batch's buffers go back to the kernel, and fault in again page by page."""
    if _glibc:
        _glibc.mallopt(_M_TRIM_THRESHOLD, 32 << 20)
        _glibc.mallopt(_M_MMAP_THRESHOLD, 8 << 20)


def _collect() -> None:
    """Python collects by the number of new objects. Our cycles are few, but one that a library's
    exception makes can hold megabytes of arrays, so this collects by the clock."""
    full_at = trim_at = time.monotonic()
    while True:
        time.sleep(_YOUNG_SECONDS)
        now, began = time.monotonic(), time.thread_time()
        gc.collect(0 if now < full_at else 2)
        if now >= full_at:
            full_at = now + max(_FULL_SECONDS, (time.thread_time() - began) / _FULL_SHARE)
        if _glibc and now >= trim_at:
            _glibc.malloc_trim(0)  # by itself, it gives back only what lies at the heap's end
            trim_at = now + _TRIM_SECONDS
