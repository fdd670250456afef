"""Checkpoints in a compacted log. Add files like golden-1.txt; never change one."""

import random
from pathlib import Path

import msgpack
import pytest
import zstandard
from xxhash import xxh64_intdigest

from processor.errors import HittersError
from processor.reports.view import View
from processor.state.frames import Assembler
from processor.state.rules import Rules
from tests.reports.tabletop import Tabletop
from tests.support.fuzzing import ROUNDS, SEED, mutated

FLAGS = {"window": ["1m"], "epsilon": 0.3, "delta": 0.3, "seen": 8, "where": ["a=b"]}
START = 1_797_811_200_000


def golden():
    lines = Path(__file__).with_name("golden-1.txt").read_text().splitlines()
    return {key.encode(): bytes.fromhex(value) for key, value in map(str.split, lines)}


def assembled(records):
    state = Assembler()
    for key, value in records:
        state.feed(key, value)
    return state


def test_a_job_goes_on_from_state_in_format_1():
    """It holds a+100 at the start; and an hour later a-1 and é+2, in a window since published."""
    job = Tabletop(1, START + 3_700_000, **FLAGS)
    job.compacted, job.inputs = golden(), [[None] * 3]
    job.restart()
    job.send(0, "é", 5, START + 3_600_000)
    job.round()
    assert job.view.manifests[0].rules == Rules.of(job.settings)
    rows = job.report(job.view.open["all"])["items"]
    assert [(row["item"], row["lower"], row["upper"]) for row in rows] == [
        ("a", 99, 99),
        ("é", 7, 7),
    ]
    assert [(report["window"]["revision"], report["total"]) for report in job.closed] == [(1, 6)]


def test_a_manifest_without_its_chunks_is_damage_only_until_a_whole_one_follows():
    records = list(golden().items())
    state = assembled(record for record in records if b"+" not in record[0])
    assert not state.checkpoints and "damaged" in str(state.faults[b"0/manifest"])
    for record in records:
        state.feed(*record)
    assert not state.faults and state.checkpoints[0].manifest.next_offset == 3


def test_chunks_without_their_manifest_change_nothing():
    records = list(golden().items())
    torn = [(key, b"torn") for key, _ in records if b"+" in key]
    state = assembled(records + torn)
    assert not state.faults and state.checkpoints == assembled(records).checkpoints


@pytest.mark.parametrize("key", [b"0/manifest", b"progress"])
def test_fuzzed_frames_under_a_right_checksum_give_a_fault_or_a_view(key):
    chance, records, faults = random.Random(SEED), golden(), 0
    settings = Tabletop(**FLAGS).settings
    content = msgpack.loads(zstandard.decompress(records[key][13:]), strict_map_key=False)
    for _ in range(500 * ROUNDS):
        body = zstandard.compress(msgpack.dumps(mutated(chance, content)))
        frame = b"HTRS\1" + xxh64_intdigest(body).to_bytes(8, "little") + body
        state = assembled((records | {key: frame}).items())
        try:
            for fault in state.faults.values():
                raise fault
            Rules.of(settings).check(state.manifests[0].rules)
            assert (
                View(settings, state.checkpoints, 1, state.progress).open["all"].summary.updates < 4
            )
        except HittersError:
            faults += 1
    assert faults, f"seed {SEED}"


def test_progress_in_format_1_is_void_once_a_partition_has_begun_again():
    state = assembled(golden().items())
    manifest, progress = state.manifests[0], state.progress
    assert progress.watermark and progress.under(manifest.rules, [manifest]) is progress
    assert progress.under(Rules.of(Tabletop().settings), [manifest]).watermark is None
    manifest.begun_again = True
    assert progress.under(manifest.rules, [manifest]).watermark is None
