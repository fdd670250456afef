"""Records that are made to take much memory, stack or time.

Run as a program, it reads each as a worker does, in a process whose memory and stack are capped.
"""

import contextlib
import json
import multiprocessing
import os
import resource
import tempfile
from collections import Counter
from pathlib import Path

from processor.formats.portions import portions
from processor.formats.records import Needs
from processor.formats.schemas.varints import encoded
from processor.kafka.input.events import RawRecord
from processor.plan.decoder import RecordDecoder
from tests.formats.described import Schemas, record
from tests.kafka.fetch.batching import batch, unpacked
from tests.support.settings import configured

MOST_MEMORY = 400 << 20  # as docs/records.md says
CASES = {}
EACH = {"each": "a", "item": ["b"]}


def case(**expected):
    """The function gives flags and records. `expected` has the updates, and rejects by reason."""
    return lambda make: CASES.setdefault(make.__name__, (make, expected))


def outcome(flags, values):
    """They arrive in one compressed batch."""
    registry = flags.pop("registry", None)
    decoder, found = RecordDecoder(configured(**flags), registry), Counter()
    reply = batch([RawRecord(at, 0, None, value, []) for at, value in enumerate(values)], "zstd")
    values.clear()
    for run in unpacked(reply).runs:
        for _, counted in portions(decoder.decode_all, run.records(Needs(True, True))):
            found.update(updates=len(counted[""].batch))
            found.update(reject.reason for reject in counted[""].rejects)
    return dict(+found)


def listed(element, count):
    return b"[" + (element + b",") * (count - 1) + element + b"]"


def crossed(ones, objects):
    return b'{"b":%s,"a":%s}' % (listed(b"1", ones), listed(b"{}", objects))


def packed(element, count):
    return b"\xdd" + count.to_bytes(4) + element * count


def layered(layers, lists):
    """JSON in text in JSON, with escapes that grow only by five bytes a layer."""
    text = '{"x":1}'
    for _ in range(layers):
        escaped = text.replace("\\", "\\u005c").replace('"', "\\u0022")
        text = f'{"[" * lists}"{escaped}"{"]" * lists}'
    return b'{"a":%s}' % text.encode()


@case(too_large=1, updates=6)
def lists_that_multiply():
    return EACH, [crossed(1, 2), crossed(1_000_000, 500_000), crossed(2, 2)]


@case(too_large=1)
def lists_that_multiply_in_900_kb():
    return EACH, [crossed(225_000, 150_000)]


@case(updates=1500 * 100 * 100)
def many_records_that_multiply_within_the_limit():
    return EACH, [crossed(100, 100)] * 1500


@case(too_large=1, updates=1)
def a_list_of_60_mb():
    return {"item": ["a"]}, [b'{"a":%s}' % listed(b"1", 30_000_000), b'{"a":1}']


@case(too_large=1)
def a_list_of_60_mb_in_msgpack():
    return {}, [packed(b"\x80", 60_000_000)]


@case(updates=1)
def a_list_of_60_mb_that_nobody_reads():
    return {}, [b'{"item":1,"a":%s}' % listed(b"1", 30_000_000)]


@case(updates=1_900_000)
def the_longest_list_that_is_counted():
    return {"item": ["a"]}, [b'{"a":%s}' % listed(b"1", 1_900_000)]


@case(too_large=1, item_too_long=1)
def numbers_that_are_long_when_spelt_out():
    numbers = [b"%de1020" % n for n in range(1, 800_000)]
    return {"item": ["a"]}, [b'{"a":[%s]}' % b",".join(numbers[:n]) for n in (20_000, None)]


@case(item_out_of_range=1)
def a_list_of_faults_that_all_differ():
    numbers = b",".join(b"%d" % -n for n in range(1, 100_000))
    return {"item": ["a"], "item_type": "ipv4", "item_bits": 32}, [b'{"a":[%s]}' % numbers]


@case(item_missing=1)
def events_that_all_lack_the_item():
    return {}, [b'[{"%s":1},%s' % (b"name" * 15, listed(b"{}", 300_000)[1:])]


@case(too_large=1)
def a_long_text_beside_a_list():
    raw = b'{"item":1,"a":%s,"b":"%s"}' % (listed(b"1", 250_000), b"x" * 500_000)
    return {"item": ["item"], "filter": ["a > b"]}, [raw]


@case(too_large=1, updates=100)
def events_that_each_join_a_list():
    event = b'{"a":%s,"b":"%s"}' % (listed(b"1", 100), b"x" * 1000)
    return {"item": ["a", "b"]}, [listed(event, 5000), event]


@case(updates=4000 * 100)
def records_that_each_join_a_list():
    return {"item": ["a", "b"]}, [b'{"a":%s,"b":"%s"}' % (listed(b"1", 100), b"x" * 1000)] * 4000


@case(too_deep=2, updates=1)
def json_in_text_in_json():
    return {"item": ["a.x"]}, [layered(430, 63), layered(2, 32), layered(2, 31)]


@case(too_deep=1)
def json_in_text_as_the_list_of_events():
    return {"each": "a.x", "item": ["y"]}, [layered(430, 63)]


@case(too_large=1)
def a_long_text_that_every_layer_copies():
    return {"item": ["a.x"]}, [layered(60, 1).replace(b"x", b"x" * 8_000_000)]


@case(too_large=2, malformed_json=1)
def json_for_the_library():
    return {}, [listed(b'{"a":{}}', count) + b"{" for count in (250_000, 1_500_000, 5_000_000)]


@case(too_large=1, malformed_msgpack=3, too_deep=2)
def msgpack_for_the_library():
    announced, ends = b"\xdd\0\x0f\0\0" * 1000 + bytes(1_000_000), [b"\xc1", b"\x81\xa1\xff\0"]
    broken = [packed(b"\x81\0\x80", 340_000) + end for end in ends]
    deep = [b"\x91" * count + b"\0" for count in (1000, 1_000_000)]
    return {}, [packed(b"\x80", 15_000_000) + b"\xc1", *broken, announced, *deep]


@case(unknown_format=1)
def binary_that_looks_like_many_small_messages():
    return {}, [b"\2\x08\1" * 20_000_000]


@case(updates=4)
def a_large_envelope_before_its_schema_is_known():
    payload = b'"payload":{"item":1,"a":%s}' % listed(b"{}", 2_000_000)
    return {}, [b'{"schema":{},%s}' % payload, b'{%s,"schema":{}}' % payload] * 2


def avro_list(element, count, end=b"\0"):
    registry = Schemas()
    schema = record("R", item="boolean", a={"type": "array", "items": element})
    frame = registry.add("AVRO", json.dumps(schema))
    return registry.flags, [frame + b"\0" + encoded(2 * count) + bytes(count) + end]


@case(updates=1)
def a_large_avro_record_before_its_schema_is_known():
    return avro_list(record("E", x="boolean"), 1_500_000)


@case(too_large=1)
def avro_nulls_for_the_library():
    nulls = {f"n{n}": "null" for n in range(500)}
    return avro_list(record("E", x="boolean", **nulls), 100_000, b"\0\0")


def wide_protobuf(count, end):
    fields = "".join(f"repeated string f{n} = {n};" for n in range(1, 300))
    text = f"message R {{ bool item = 1; repeated E a = 2; }} message E {{ {fields} }}"
    path = Path("wide.proto")
    path.write_text(f'syntax = "proto3"; {text}')
    flags = {"format": "protobuf", "proto": str(path), "proto_message": "R"}
    return flags, [b"\x08\1" + b"\x12\0" * each + end for each in count]


@case(too_large=1, updates=1)
def protobuf_defaults_for_the_library():
    return wide_protobuf([400_000, 3000], b"\x08\1")  # C declines a field that comes twice


def capped(name):
    given = CASES[name][0]()
    resource.setrlimit(resource.RLIMIT_STACK, (2 << 20, 2 << 20))
    if "asan" not in os.environ.get("LD_PRELOAD", ""):  # which reserves terabytes
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + MOST_MEMORY,) * 2)
    print(json.dumps([name, outcome(*given)]), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in CASES:
            process = multiprocessing.get_context("fork").Process(target=capped, args=[name])
            process.start()
            process.join()
