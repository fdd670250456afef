"""The jars of Kafka Connect, Debezium and Apicurio. `make fetch` gets them ahead of the tests."""

import fcntl
import hashlib
import os
import shutil
import subprocess
from pathlib import Path

from tests.support.cluster import CACHE

PROJECTS = Path(__file__).with_name("java")
_COPY = ("dependency:copy-dependencies", "-DincludeScope=runtime", "-DoutputDirectory=target")


def connect():
    return list(_built("connect", *_COPY).glob("*.jar"))


def connect_for_mariadb():
    return list(_built("mariadb", *_COPY).glob("*.jar"))


def avro_converter():
    """Its other jars would replace Connect's own with older ones."""
    wanted = ("apicurio-", "avro-", "commons-compress-")
    return [jar for jar in _built("converter", *_COPY).iterdir() if jar.name.startswith(wanted)]


def registry():
    return _built("apicurio", "package") / "test-registry-0-runner.jar"


def _built(name, *goals):
    """The folder `target` of a Maven project, which is built on first use."""
    files = sorted(path for path in (PROJECTS / name).rglob("*") if path.is_file())
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
    done, partial = (CACHE.with_name(name) / folder for folder in (digest, "partial"))
    done.parent.mkdir(parents=True, exist_ok=True)
    with done.with_name("lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not done.is_dir():
            shutil.rmtree(partial, ignore_errors=True)
            shutil.copytree(PROJECTS / name, partial)
            command = ["mvn", "-q", "-B", "-gs", PROJECTS / "central-only.xml", *goals]
            quick = {"MAVEN_OPTS": "-XX:+UseSerialGC -XX:TieredStopAtLevel=1"}
            subprocess.run(command, cwd=partial, env=quick | dict(os.environ), check=True)
            partial.rename(done)
    return done / "target"
