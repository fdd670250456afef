"""Holds the older flags to a release, on random records and files.

    python -m tests.released.differential VERSION [--seed N] [--rounds N]

Each side reads the same cases in a process of its own. The cases avoid what has been corrected.
"""

import argparse
import io
import itertools
import json
import logging
import pickle
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path

TIMED = {"time_field": "t", "window": ["1m"]}
CHOICES = [
    [{}, {}, {"item_field": ["a.item"]}, {"item_field": ["item", "t"]}, {"item_field": ["delta"]}],
    [{}, {}, {"delta_field": "a.delta"}, {"delta_scale": 100}, {"delta_from": "one"}],
    [{}, {}, {"where": ["t=7", "t=a", "t=true", "t=null"]}, {"where": ["a.t=7", "t=7", "item=a"]}],
    [{}, {}, TIMED, {"time_field": "a.delta", "window": ["1m"]}],
    [{}, {}, {}, {"item_type": "int", "item_bits": 64}, {"item_type": "ipv4"}],
]
OF_RECORDS = [{}, {}, {"format": "json"}, {"format": "msgpack"}, {"format": "text"}]
OF_RECORDS += [{"format": "debezium"}, {"item_from": "key"}, {"item_from": "header:h"}]
OF_RECORDS += [{"delta_from": "size"}]
CELLS = {
    "item": [
        "a",
        "7",
        " b ",
        "é",
        "e\u0301",
        "x,y",
        'q"q',
        "l\nl",
        "",
        "10.0.0.1",
        "\xa0n",
        "x" * 1025,
    ],
    "delta": ["1", "2", "-3", "19.99", "1.200", "1,200.50", "(5)", "$4", "n/a", "", "1e3"],
    "t": [
        "7",
        "7",
        "a",
        "2026-01-31 14:05:00",
        "2026-01-31T14:05:00+02:00",
        "31/01/2026",
        "",
        "null",
    ],
}


def table(chance):
    names = ["item", "delta", "t", "a.item", "a.delta", "a.t"]
    chance.shuffle(names)
    mark, lines = chance.choice(",,;\t|"), []
    for _ in range(chance.randrange(40)):
        cells = [chance.choice(CELLS[name.removeprefix("a.")]) for name in names]
        cells = (
            cells if chance.random() < 0.9 else chance.choice([names, cells[1:], [*cells, ""], []])
        )
        quoted = [
            c if c.isalnum() and chance.random() < 0.8 else '"' + c.replace('"', '""') + '"'
            for c in cells
        ]
        lines.append(mark.join(quoted) + ("" if chance.random() < 0.97 else "x"))
    return chance.choice(["\n", "\r\n"]).join([mark.join(names), *lines]).encode()


def cases(seed, rounds):
    from tests.support import random_records

    chance = random.Random(seed)
    for _ in range(rounds):
        flags = dict(itertools.chain(*(chance.choice(each).items() for each in CHOICES)))
        extra = chance.choice(OF_RECORDS)
        draw = random_records.change if extra.get("format") == "debezium" else random_records.record
        values = [draw(chance) if chance.random() < 0.97 else None for _ in range(200)]
        keys = [chance.choice([b"k", b"7", b"\xff", None]) for _ in values]
        yield "records", flags | extra, (values, keys)
        lines = [value for value in values if value and value.isascii() and b"\n" not in value]
        yield "x.jsonl", flags, b"\n".join(line for line in lines if b"\0" not in line)
        yield "x.csv", flags, table(chance)
        plain = "\n".join(chance.choice(CELLS["item"]) for _ in range(30)).encode()
        yield "x", chance.choice(CHOICES[4]) | {"format": chance.choice(["lines", "words"])}, plain


def outcome(name, flags, data):
    """Each source's updates or reason, by whichever product is in the working directory."""
    from processor.errors import HittersError

    if Path("processor/ingest").is_dir():
        from processor.config import load
        from processor.ingest.files import read_updates
        from processor.ingest.records import RecordDecoder, Records

        spans = headers = list
    else:
        from processor.files import read_updates
        from processor.formats.records import Headers, Records, Spans
        from processor.plan.decoder import RecordDecoder
        from processor.settings.loading import load

        spans, headers = Spans.of, Headers.of
    found = {}
    try:
        settings = load(flags, {}, None, flags)
        if name == "records":
            values, keys = data
            lists = [[("h", key)] for key in keys]
            parts = [
                RecordDecoder(settings).decode(Records(spans(values), spans(keys), headers(lists)))
            ]
        else:
            parts = list(read_updates(io.BytesIO(data), name, settings, "window" in flags))
    except HittersError as error:
        return {"stopped": error.exit_code}
    for updates in parts:
        found |= {reject.source: reject.reason for reject in updates.rejects}
        times = itertools.repeat(0) if updates.times is None else updates.times.tolist()
        rows = zip(updates.batch.items(), updates.batch.deltas.tolist(), times, strict=False)
        for source, row in zip(updates.sources.tolist(), rows, strict=True):
            found.setdefault(source, []).append(row)
    return found


def read_by(checkout, drawn):
    command = [sys.executable, "-c", f"import runpy; runpy.run_path({__file__!r})['serve']()"]
    done = subprocess.run(command, input=pickle.dumps(drawn), stdout=subprocess.PIPE, cwd=checkout)
    return pickle.loads(done.stdout)


def serve():
    logging.disable()
    pickle.dump([outcome(*case) for case in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)


def record_of(name, data, source):
    if source == "stopped":
        return data
    return data[0][source] if name == "records" else data.split(b"\n")[source - 1]


def holds_several(raw):
    """Such a record was malformed, and is now counted."""
    from processor.formats.libraries import parse_json, parse_msgpack
    from processor.formats.rejection import RejectedError

    for parse in (parse_json, parse_msgpack):
        try:
            return len(parse(raw)) > 1
        except RejectedError:
            continue
    return False


def main():
    from tests.support import releases

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version", choices=[each.version for each in releases.RELEASES])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=1000)
    options = parser.parse_args()
    drawn, tally = list(cases(options.seed, options.rounds)), Counter()
    folders = releases.since(options.version)[0].checkout(), Path(__file__).parents[2]
    sides = [read_by(folder, drawn) for folder in folders]
    for (name, flags, data), then, now in zip(drawn, *sides, strict=True):
        for source in ["stopped"] if "stopped" in then | now else then.keys() | now.keys():
            old, new = then.get(source), now.get(source)
            raw = record_of(name, data, source)
            if old == new:
                tally["alike, counted" if isinstance(old, list) else "alike, refused"] += 1
            elif str(old).startswith("malformed") and holds_several(raw):
                tally["several values in a record"] += 1
            else:
                tally["DIFFERENT"] += 1
                print(f"{name} {json.dumps(flags)} {raw!r:.300}")
                print(f"  then {old!r:.200}\n  now {new!r:.200}")
    print(dict(tally))
    sys.exit(tally["DIFFERENT"] > 0)


if __name__ == "__main__":
    main()
