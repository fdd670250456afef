"""The files in data/: what each release wrote and answered. write.py makes them."""

import json
from pathlib import Path

import pytest

from tests.support import releases

DATA = Path(__file__).with_name("data")
FIRST = releases.RELEASES[0].version
recording = None  # under write.py, the release that is the code under test


def pinned(since=FIRST):
    """The releases from that version on. One that is itself under test answers only to itself."""
    return [release for release in releases.since(since) if recording in (None, release)]


def new_in(version):
    """Marks a test of what earlier releases lack."""
    return pytest.mark.skipif(not pinned(version), reason=f"this is new in {version}")


def path_of(release, name):
    return DATA / release.version / f"{name}.json"


def load(release, name):
    return json.loads(path_of(release, name).read_text())


def save(release, name, value):
    """One entry a line. A file that is there is never replaced."""
    if isinstance(value, dict):
        lines, ends = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in value.items()], "{}"
    else:
        lines, ends = map(json.dumps, value), "[]"
    path_of(release, name).parent.mkdir(exist_ok=True)
    with path_of(release, name).open("x") as file:
        file.write(ends[0] + "\n" + ",\n".join(lines) + "\n" + ends[1] + "\n")


def released(release, name, current):
    """What the release gave where this code gave `current`."""
    if release == recording and not path_of(release, name).exists():
        save(release, name, current)
    return load(release, name)


def assert_kept(name, current, since=FIRST):
    """Under each key, all that any release listed is still listed. More may have been added."""
    for release in pinned(since):
        before = released(release, name, {key: sorted(each) for key, each in current.items()})
        lost = {key: set(entries) - set(current.get(key, ())) for key, entries in before.items()}
        lost = {key: sorted(entries) for key, entries in lost.items() if entries}
        assert not lost, f"release {release} had these, by data/{release}/{name}.json: {lost}"


def fields(value, path=""):
    """The path of each field, and with its JSON type unless it is null."""
    found = {path} if path else set()
    if isinstance(value, dict):
        return found.union(*(fields(inner, f"{path}.{key}") for key, inner in value.items()))
    if isinstance(value, list):
        return found.union(*(fields(inner, f"{path}[]") for inner in value))
    kinds = {bool: "boolean", int: "number", float: "number", str: "text"}
    return found if value is None else found | {f"{path}: {kinds[type(value)]}"}
