"""Telling a job that has stalled from one that is behind, with the clock moved by hand."""

from processor.job.backlog import Backlog

SECOND = 1000


def watched(seconds, end, covered, written_at=0):
    """`end` and `covered` give a partition's offsets at each second. Patience is 8 s."""
    backlog = Backlog(2 * SECOND)
    for second in seconds:
        backlog.observe(second * SECOND, {0: end(second)}, {0: covered(second)}, written_at)
    return backlog.stalled_since(second * SECOND), backlog.behind_since(second * SECOND)


def test_an_idle_job_and_one_that_keeps_up_are_current():
    assert watched(range(100), lambda _: 5, lambda _: 5) == (None, None)
    assert watched(range(4, 100), lambda at: at, lambda at: at - 4) == (None, None)


def test_a_record_after_a_long_silence_is_no_stall():
    assert watched(range(100), lambda at: 5 + (at > 95), lambda _: 5) == (None, None)


def test_a_stall_is_dated_from_the_last_progress():
    assert watched(range(100), lambda at: at, lambda at: min(at, 40)) == (40_000, 40_000)


def test_a_stall_from_before_the_process_began_shows_at_once():
    assert watched([500], lambda _: 9, lambda _: 5, written_at=7000) == (7000, None)


def test_a_slow_job_is_behind_until_it_catches_up_however_old_its_checkpoints_say_they_are():
    assert watched(range(100), lambda at: 2 * at, lambda at: at) == (None, 49_000)
    assert watched(range(400), lambda at: 300 + at, lambda at: min(2 * at, 300 + at)) == (
        None,
        None,
    )
