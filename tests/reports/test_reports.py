"""What reports claim, from summaries made without a broker."""

import numpy as np
import pytest

from processor.plan.updates import Updates
from processor.reports.reporter import Reporter
from processor.reports.view import View
from processor.reports.wire import MAX_REPORT_BYTES, decode_report, encode_report
from processor.sketches.batch import Batch
from processor.state.checkpoint import Checkpoint, Manifest, Progress
from processor.state.counting import Counting
from processor.state.partition import Partition
from processor.state.rules import Rules
from tests.support.settings import configured


def reports(batches, partitions=None, start=0, **flags):
    settings, checkpoints = configured(**flags), {}
    for number, batch in enumerate(batches):
        manifest = Manifest(number, "id", Rules.of(settings), 1, start, start, whole=not start)
        partition = Partition(Checkpoint(manifest, {}))
        partition.promise(settings.nonnegative)
        partition.add(batch, None)
        checkpoints[number] = partition.checkpoint(0)
    view = View(settings, checkpoints, partitions or len(batches), Progress())
    return Reporter(settings).all_of(view, view.open["all"], 0)


@pytest.mark.parametrize("item_type", ["int", "text"])
def test_a_million_heavy_items_deleted_and_five_light_ones_left(item_type):
    keys = np.arange(10**6, dtype=np.uint64) * 4001
    light = keys[[10, 222_221, 500_002, 777_775, 999_980]]
    deltas = np.where(np.isin(keys, light), 3, 1000)
    gone = deltas == 1000
    all_keys, all_deltas = (
        np.concatenate([keys, keys[gone]]),
        np.concatenate([deltas, -deltas[gone]]),
    )
    make = Batch.of_keys if item_type == "int" else Batch.of
    batches = [make(all_keys[all_keys % 4 == p], all_deltas[all_keys % 4 == p]) for p in range(4)]
    report = reports(batches, item_type=item_type, nonnegative=True)[0]
    assert (report["total"], report["complete"]) == (15, item_type == "int")
    if item_type == "int":
        assert {row["item"] for row in report["items"] if row["heavy"] != "no"} == set(
            light.tolist()
        )


def test_ranges_and_quantiles_of_addresses():
    batch = Batch.of_keys(np.array([0x0A000001, 0x0A0000FF, 0x0A000100], np.uint64), [5, 2, 4])
    asked = {"range": ["10.0.0.0/24", "10.0.0.255..10.0.1.0"], "quantile": [0.5]}
    report = reports([batch], item_type="ipv4", watch=["10.0.1.0"], **asked)[1]
    assert [row["estimate"] for row in report["items"] + report["ranges"]] == [4, 7, 6]
    assert (report["ranges"][0]["to"], report["quantiles"][0]["item"]) == ("10.0.0.255",) * 2


@pytest.mark.parametrize("doubt", [{}, {"nonnegative": True, "start": 5}])
def test_no_range_is_guessed_where_counts_may_be_negative(doubt):
    batch = Batch.of_keys(np.array([1, 1], np.uint64), [5, -2])
    report = reports([batch], item_type="int", range=["0..9"], quantile=[0.5], **doubt)[1]
    assert (report["ranges"][0]["estimate"], report["quantiles"][0]["item"]) == (None, None)
    assert "may be negative" in report["ranges"][0]["note"]
    assert (report["strict"], report["count_min_error"]) == (False, None)


def test_a_report_that_lacks_a_partition_says_so():
    report = reports([Batch.of(["a", "a", b"\xff"])], partitions=3)[0]
    assert (report["partitions_missing"], report["complete"]) == ([1, 2], False)
    assert (report["majority"], report["items"][1]["item_hex"]) == ("a", "ff")


@pytest.mark.parametrize("form", ["json", "msgpack"])
def test_a_list_too_long_for_a_record_is_cut_and_says_so(form):
    report = reports([Batch.of([f"{n:01000}" for n in range(1500)])], phi=0.0001)[0]
    data = encode_report(report, form)
    cut = decode_report(data)
    assert report["complete"] and len(data) <= MAX_REPORT_BYTES
    assert (cut["complete"], cut["unlisted_upper"]) == (False, 1) and cut["items"]


def counted(settings, updates, most_rejects=None):
    empty = Checkpoint(Manifest(0, "id", Rules.of(settings), 1, 0, 0), {})
    taken = Counting(settings, {"": empty}, 1, most_rejects).take(
        {"": updates}, 0, {"": Progress()}
    )
    return taken.counts[""], taken.stop


def test_a_record_that_would_overflow_its_partition_is_rejected_whole():
    sources = np.repeat([0, 1, 2], [20_000, 20_000, 1])
    updates = Updates(Batch.of([b"a"] * len(sources), 2**48), sources)
    taken, _ = counted(configured(), updates)
    assert (taken.updates, [reject[:2] for reject in taken.rejects]) == (20_001, [(1, "overflow")])


def test_rejects_are_taken_in_portions_with_nothing_beyond_them():
    settings = configured(window=["1m"])
    updates = Updates.of([(b"a", 1, 10**12 * (n % 2)) for n in range(20)], range(20), True, [])
    taken, stop = counted(settings, updates, most_rejects=3)
    assert (stop, taken.updates, [r.source for r in taken.rejects]) == (7, 4, [1, 3, 5])
