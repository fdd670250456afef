"""The library as programs call it: answers kept across updates, mappings, buffers, no memory."""

import os
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

from processor.sketches import Answers, CountMin, DyadicCountMin, Membership, MisraGries, Summary
from processor.sketches.batch import Batch
from tests.sketches.streams import fed

QUESTIONS = {
    "heavy_hitters": lambda answers: answers.heavy_hitters(0.2),
    "estimate": lambda answers: answers.estimate([1, 9, 200]),
    "range_sum": lambda answers: answers.range_sum(0, 9),
    "quantile": lambda answers: answers.quantile(0.5),
    "seen": lambda answers: answers.seen([9]).tolist(),
    "l2": lambda answers: answers.l2,
    "false_positive_rate": lambda answers: answers.false_positive_rate,
    "count_min_error": lambda answers: answers.count_min_error,
    "count_sketch_error": lambda answers: answers.count_sketch_error,
}


@pytest.mark.parametrize("merged", [False, True], ids=["update", "merge"])
@pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)
def test_answers_follow_their_summary(ask, merged):
    new = lambda: Summary(0.1, counters=2, bits=8, seen=50)  # noqa: E731
    summary, more = fed(new(), [(1, 5)]), [(2, 1), (3, 1), (9, 100)]
    answers = Answers(summary)
    before = ask(answers)
    summary.merge(fed(new(), more)) if merged else fed(summary, more)
    assert ask(answers) == ask(Answers(summary)) != before


def test_answers_are_no_longer_strict_after_a_deletion():
    summary = fed(Summary(), [("a", 1)])
    answers = Answers(summary)
    summary.update(["b"], -3)
    assert (answers.strict, answers.estimate(["b"])) == (False, [("b", -3, -3, -3)])


@pytest.mark.parametrize(
    ("items", "deltas", "counts"),
    [
        (Counter(a=5, b=2), 1, [5, 2]),
        ({"a": 5, "b": np.int8(-100)}, -2, [-10, 200]),
        ({"a": 5, "b": 2}, [5, 2], [5, 2]),
        (dict.fromkeys("ab"), 1, [1, 1]),
        ({}, 1, [0, 0]),
    ],
)
def test_a_mapping_counts_its_values(items, deltas, counts):
    summary = Summary()
    summary.update(items, deltas)
    assert [row.estimate for row in Answers(summary).estimate(["a", "b"])] == counts


@pytest.mark.parametrize("sketch", [CountMin(9, 2), MisraGries(2), DyadicCountMin(8, 9, 2)])
def test_every_counter_takes_a_mapping(sketch):
    sketch.update({7: 5})
    with pytest.raises(TypeError, match="must be integers"):
        sketch.update({7: 0.5})
    assert sketch.estimate([7]).tolist() == [5]


def test_a_filter_takes_any_mappings_keys():
    sketch = Membership(10, 5)
    sketch.update({"a": "anything"})
    assert sketch.seen(["a"]).all()


@pytest.mark.parametrize("view", [memoryview, lambda data: np.frombuffer(data, np.uint8)])
def test_a_batch_may_borrow_a_buffer(view):
    buffer, summary = bytearray(b"-a-long-enough-name"), Summary()
    batch = Batch(view(buffer), np.array([1, 3]), np.array([2, 19]), np.array([2, 1]))
    names = [b"a", b"long-enough-name"]
    assert Batch.join([batch, batch]).items() == 2 * batch.items() == 2 * names
    summary.update(batch)
    buffer[:] = bytes(len(buffer))
    assert [row.item.encode() for row in Answers(summary).heavy_hitters().items] == names


SQUEEZE = """
import resource
import numpy as np
from processor.sketches import CountMin

sketch = CountMin(1 << 18, 4)
sketch.update(np.arange(50_000), np.arange(50_000) << 20)
data, outcomes = sketch.to_bytes(), set()
for megabytes in range(0, 48, 2):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + (megabytes << 20), -1))
    for step in (sketch.to_bytes, lambda: CountMin.from_bytes(data)):
        try:
            step()
            outcomes.add("done")
        except MemoryError:
            outcomes.add("refused")
    resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
print(*sorted(outcomes))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and a limit on address space")
@pytest.mark.skipif("asan" in os.getenv("LD_PRELOAD", ""), reason="the sanitizer owns the memory")
def test_running_out_of_memory_is_a_memory_error():
    # A fixed threshold makes the allocator return large blocks, so that the limit is felt.
    env = {"MALLOC_MMAP_THRESHOLD_": "65536"}
    done = subprocess.run([sys.executable, "-c", SQUEEZE], capture_output=True, text=True, env=env)
    assert (done.returncode, done.stdout) == (0, "done refused\n"), done.stderr
