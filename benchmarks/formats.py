"""What each format costs: from records in memory to updates, on one core, beside plain JSON.

Fetching is left out. It costs the same for each byte, so it would only flatter the smaller formats
in records a second, and the larger ones in bytes.
"""

import argparse
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from benchmarks import encodings
from benchmarks.access_log import ONE_FIELD, TWO_FIELDS, Event, Question
from benchmarks.events import events
from benchmarks.markdown import Rows, section
from processor.formats.records import Headers, Records, Spans
from processor.plan.decoder import RecordDecoder
from tests.support.settings import configured

QUESTIONS = {"One field": ONE_FIELD, "Two fields and a filter": TWO_FIELDS}
_RUN_BYTES = 4 << 20
_IN_COMBINED = {"url": "path", "client.ip": "client"}


class Case(NamedTuple):
    form: str
    runs: list[Records]
    size: float  # of a record
    target: tuple[str, float] | None  # what is compared with JSON, and the least ratio


def _runs(values: list[bytes], keys: list[bytes]) -> Iterator[Records]:
    """As in a batch from Kafka, a zero follows each value."""
    step = _RUN_BYTES * len(values) // sum(map(len, values))
    for at in range(0, len(values), step):
        spans = Spans.of([value + b"\0" for value in values[at : at + step]])
        spans = spans._replace(ends=spans.ends - 1)
        yield Records(spans, Spans.of(keys[at : at + step]), Headers.of([]))


def _cases(rows: list[Event], registry: encodings.Registry, forms: list[str]) -> dict[str, Case]:
    changes, ids = list(encodings.changes(rows)), [{"id": row["id"]} for row in rows]
    plain, as_fast, half = encodings.as_json, ("records", 1.0), ("bytes", 0.5)
    json_frame, update, key = registry.add("JSON", "{}"), changes[2], ids[0]
    enveloped = encodings.envelope_writer(update), encodings.envelope_writer(key)
    in_avro = encodings.avro_writer(update, registry), encodings.avro_writer(key, registry)
    table = {
        "JSON": ("json", plain, plain, None),
        "logfmt": ("logfmt", encodings.as_logfmt, plain, ("bytes", 1.0)),
        "Combined log": ("combined", encodings.as_combined, plain, ("bytes", 1.0)),
        "Avro": ("registry", encodings.avro_writer(rows[0], registry), plain, as_fast),
        "Protobuf": ("registry", encodings.protobuf_writer(registry), plain, as_fast),
        "JSON Schema": ("registry", lambda row: json_frame + plain(row), plain, None),
        "Debezium, JSON with schemas": ("debezium", *enveloped, half),
        "Debezium, JSON without": ("debezium", plain, plain, half),
        "Debezium, Avro": ("debezium", *in_avro, None),
    }
    cases = {}
    for name, (form, write, write_key, target) in table.items():
        if forms and form not in ("json", *forms):
            continue
        values = list(map(write, changes if form == "debezium" else rows))
        runs = list(_runs(values, list(map(write_key, ids))))
        cases[name] = Case(form, runs, sum(map(len, values)) / len(values), target)
    return cases


def _decoder(case: Case, question: Question, registry: encodings.Registry) -> RecordDecoder:
    flags = defaultdict(list)
    for flag, value in zip(question.flags[::2], question.flags[1::2], strict=True):
        names = _IN_COMBINED if case.form == "combined" else {}
        flags[flag.removeprefix("--")].append(names.get(value, value))
    if case.form in ("json", "logfmt", "combined"):
        return RecordDecoder(configured(format=case.form, **flags))
    return RecordDecoder(configured(format=case.form, schema_registry="unused", **flags), registry)


def _is_right(case: Case, decoder: RecordDecoder, question: Question, rows: list[Event]) -> bool:
    signed = [(row, 1) for row in rows]
    if case.form == "debezium":
        sides = (("before", -1), ("after", 1))
        signed = [(c[s], sign) for c in encodings.changes(rows) for s, sign in sides if c[s]]
    counts = Counter()
    for row, sign in signed:
        for item, delta in question.pairs(row):
            counts[item.encode()] += sign * delta
    for batch in (decoder.decode(run).batch for run in case.runs):
        for item, delta in zip(batch.items(), batch.deltas.tolist(), strict=True):
            counts[item] -= delta
    return not any(counts.values())


def _table(cases: dict[str, Case], rates: dict[str, list[float]]) -> Rows:
    yield "Format", "Bytes", "M records/s", "GB/s", "Records, to JSON", "Bytes, to JSON", "Target"
    for name, case in cases.items():
        rate = median(rates[name])
        ratio = median(own / plain for own, plain in zip(rates[name], rates["JSON"], strict=True))
        ratios = {"records": ratio, "bytes": ratio * case.size / cases["JSON"].size}
        verdict = ""
        if case.target:
            what, least = case.target
            verdict = f"{least:g} in {what}: " + ("met" if ratios[what] >= least else "**missed**")
        figures = rate / 1e6, rate * case.size / 1e9, *ratios.values()
        yield name, f"{case.size:,.0f}", *(f"{figure:.2f}" for figure in figures), verdict


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.formats", description=__doc__)
    parser.add_argument("--events", type=int, default=30_000, help="default: 30,000")
    parser.add_argument("--runs", type=int, default=21, help="of each case; default: 21")
    parser.add_argument("formats", nargs="*", help="as --format names them; default: all")
    options = parser.parse_args()
    rows, registry = events(options.events), encodings.Registry()
    cases = _cases(rows, registry, options.formats)
    for title, question in QUESTIONS.items():
        decoders = {name: _decoder(case, question, registry) for name, case in cases.items()}
        for name, case in cases.items():
            if not _is_right(case, decoders[name], question, rows):
                sys.exit(f"{name}: the counts are wrong")
        rates = defaultdict(list)
        for name in list(cases) * options.runs:  # in turn, since the machine's speed drifts
            began = time.process_time()
            for run in cases[name].runs:
                decoders[name].decode(run)
            rates[name].append(len(rows) / (time.process_time() - began))
        print(section(title, _table(cases, rates)), end="\n\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
