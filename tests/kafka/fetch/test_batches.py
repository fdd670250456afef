"""From the bytes of a reply to records, without a broker."""

import random
import tracemalloc

import pytest
from kafka.record.util import calc_crc32c

from processor.formats.records import Needs
from processor.kafka.fetch import _walk
from processor.kafka.fetch.batches import MAX_BATCH_BYTES
from processor.kafka.fetch.buffers import Buffers
from processor.kafka.fetch.errors import DamagedError, UnsupportedError
from processor.kafka.input.events import RawRecord
from tests.kafka.fetch import batching
from tests.kafka.fetch.batching import CODECS, batch, framed, marker, plain, read, record, unpacked
from tests.support.fuzzing import SEED


def test_checksums_by_instruction_and_by_table():
    assert _walk.checksums(b"123456789") == (0xE3069283,) * 2
    data = random.Random(SEED).randbytes(5000)
    for size in [*range(20), *range(1530, 1550), 3072, 4999]:
        assert _walk.checksums(data[1 : 1 + size]) == (calc_crc32c(data[1 : 1 + size]),) * 2


@pytest.mark.parametrize("codecs", [[name] for name in CODECS] + [list(CODECS)], ids=" ".join)
def test_many_batches_make_one_run(codecs):
    chance, sent, reply = random.Random(SEED), [], b""
    for first in range(0, 4000, 40):
        records = batching.random_records(chance, first, chance.choice([1, 1, 2, 20]))
        sent, reply = sent + records, reply + batch(records, chance.choice(codecs))
    (run,) = unpacked(reply).runs
    assert batching.originals_of(run) == sent == list(map(run.original, range(len(run))))
    assert batching.originals_of(run.since(sent[9].offset).head(5)) == sent[9:14]
    assert not len(run.since(4000))


@pytest.mark.parametrize("codec", CODECS)
def test_a_large_batch_is_cut_into_runs(codec):
    sent = plain(*range(66_000), value=b"") + plain(*range(66_000, 66_020), value=b"abc" * 80_000)
    runs = list(unpacked(batch(sent, codec)).runs)
    assert len(runs) == 3
    assert [run.offset(i) for run in runs for i in range(len(run))] == list(range(66_020))
    assert runs[-1].original(len(runs[-1]) - 1) == sent[-1]


def test_a_reply_begins_early_and_ends_in_part_of_a_batch():
    whole, cut = batch(plain(0, 1)) + batch(plain(2, 3, 4), "lz4"), batch(plain(5))
    for size in range(len(cut)):
        assert read(whole + cut[:size], 3) == (plain(3, 4), 5)


def test_compaction_leaves_gaps_and_empty_batches():
    reply = batch(plain(2, 5), last=9) + framed(b"", 10, 19, 0, flags=4)
    assert read(reply) == (plain(2, 5), 20)
    assert read(reply, 6) == ([], 20)


def test_append_time_is_every_records():
    found, _ = read(batch(plain(0, 1, 2), flags=batching.APPEND_TIME))
    assert [each.timestamp for each in found] == [1002] * 3


def test_aborted_transactions_end_at_their_producers_marker():
    def of(producer, offset):
        return batch(plain(offset), flags=batching.TRANSACTIONAL, producer=producer)

    log = [of(7, 0), marker(1, 7, True), of(7, 2), of(8, 3), batch(plain(4), producer=7), of(7, 5)]
    log += [marker(6, 7, False), of(7, 7), marker(8, 8, True), marker(9, 7, True), of(7, 10)]
    assert read(b"".join(log), 0, [(7, 10), (7, 2)]) == (plain(0, 3, 4, 7), 11)
    assert read(b"".join(log[5:]), 5, [(7, 2), (7, 10)]) == (plain(7), 11)


@pytest.mark.parametrize("codec", CODECS)
def test_any_flipped_bit_under_the_checksum_stops_at_that_batch(codec):
    good, bad = batch(plain(0, 1)), batch(plain(2, 3), codec)
    for at in range(17, len(bad)):
        damaged = bytearray(bad)
        damaged[at] ^= 1 << at % 8
        assert read(good + damaged) == (plain(0, 1), 2)
        with pytest.raises(DamagedError, match=r"offset 2 of partition 3 of clicks: its checksum"):
            read(damaged, 2)


ONE = record(plain(0)[0])


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize(
    ("payload", "count", "why"),
    [
        (ONE, 2, "malformed"),
        (ONE[:-1], 1, "malformed"),
        (ONE + b"\0", 1, "more than its records"),
        (ONE * 2, 2, "out of order"),
        (record(plain(5)[0]), 1, "out of order"),
        (ONE, 3, "more records than offsets"),
    ],
)
def test_a_malformed_batch_among_good_ones_is_named(codec, payload, count, why):
    bits, compress = CODECS[codec]
    log = [batch(plain(offset), codec) for offset in (0, 1, 2)]
    log += [framed(compress(payload), 3, 4, count, bits), batch(plain(5, 6), codec)]
    with pytest.raises(DamagedError, match=f"offset 3 of partition 3 of clicks: .*{why}"):
        read(b"".join(log[read(b"".join(log))[1] :]), 3)


@pytest.mark.parametrize("codec", list(CODECS)[1:])
def test_compression_that_is_cut_short(codec):
    bits, compress = CODECS[codec]
    payload = compress(record(plain(0, value=random.Random(1).randbytes(200))[0]))
    for size in range(len(payload) - batching.PADDING * (codec == "padded gzip")):
        with pytest.raises(DamagedError, match="offset 0"):
            read(framed(payload[:size], 0, 0, 1, bits))


def test_a_reply_ends_where_the_leader_epoch_changes():
    reply = batch(plain(0), epoch=3) + batch(plain(1), epoch=3) + batch(plain(2), epoch=5)
    for offset, end, epoch in ((0, 2, 3), (2, 3, 5)):
        found = unpacked(reply, offset)
        assert found[:2] == (end, epoch)
        assert [run.next_position for run in found.runs] == [(end, epoch)]


def test_offsets_that_go_back_end_the_reply():
    assert read(batch(plain(5, 6)) + batch(plain(6, 7))) == (plain(5, 6), 7)


def kept_of(reply, offset=0):
    """Each record, with the reader's reason if it cut it."""
    return [
        (run.original(at), run.records(Needs()).too_large)
        for run in unpacked(reply, offset).runs
        for at in range(len(run))
    ]


@pytest.mark.parametrize("codec", ["gzip", "linked lz4", "unsized zstd"])
def test_a_record_past_the_limit_is_cut_in_bounded_memory(codec):
    vast = RawRecord(3, 1003, b"key", bytes(MAX_BATCH_BYTES), [("own", b"header")])
    reply = batch(plain(0), codec) + batch([*plain(1, 2), vast, *plain(5)], codec) + batch(plain(6))
    tracemalloc.start()
    try:
        found = kept_of(reply)
        assert tracemalloc.get_traced_memory()[1] < 1.3 * MAX_BATCH_BYTES
    finally:
        tracemalloc.stop()
    cut, why = found.pop(3)
    assert found == [(each, "") for each in plain(0, 1, 2, 5, 6)]
    assert cut[:3] == vast[:3] and 900_000 < len(cut.value) < cut.true_size - 60_000_000
    assert "the limit is 64 MiB" in why
    assert [each.offset for each, _ in kept_of(reply, 4)] == [5, 6]


def test_a_batch_past_the_limit_that_is_damaged():
    bits, compress = CODECS["zstd"]
    records = b"".join(map(record, plain(*range(70), value=bytes(1 << 20))))
    for payload, count, words in [
        (compress(records), 71, "cut short"),
        (compress(records), 69, "more than its records"),
        (compress(records) + compress(records), 140, "out of order"),
        (compress(records) + b"junk", 70, "malformed"),
    ]:
        with pytest.raises(DamagedError, match=f"offset 0 of .*{words}"):
            for _ in unpacked(framed(payload, 0, 200, count, bits)).runs:
                pass
    with pytest.raises(DamagedError, match=r"offset 1 of .* expands past the limit of 64 MiB"):
        read(framed(b"\xff\xff\xff\xff\x07\0a", 1, 1, 1, CODECS["snappy"][0]))


@pytest.mark.parametrize("codec", ["none", "snappy"])
def test_a_record_with_too_many_headers_is_cut(codec):
    (crowded,) = plain(2)
    middle = batch([*plain(1), crowded._replace(headers=[("", None)] * 100_001), *plain(3)], codec)
    found = kept_of(batch(plain(0), "zstd") + middle + batch(plain(4), codec))
    cut, why = found.pop(2)
    assert found == [(each, "") for each in plain(0, 1, 3, 4)]
    assert cut[:5] == crowded[:5] and "100,001 headers" in why


def test_other_formats_and_codecs_are_left_to_the_client():
    old = bytearray(batch(plain(4)))
    old[16] = 1
    with pytest.raises(UnsupportedError, match=r"from before Kafka 0\.11 at offset 4"):
        read(old[:30], 4)
    with pytest.raises(UnsupportedError, match="unknown codec"):
        read(batch(plain(0), flags=5))


def test_a_buffer_is_used_again_only_when_no_view_of_it_is_left():
    buffers = Buffers()
    first = buffers.take(1 << 20)
    first[:] = b"a" * len(first)
    view = first[5:10]
    del first
    second = buffers.take(1 << 20)
    second[:] = b"b" * len(second)
    assert view == b"aaaaa" and buffers.lent >= 2 << 20
    del second, view
    assert buffers.lent == 0 and buffers.take(1 << 20)[0] == ord("a")
