"""Connections that take longer to set up than a request's first time-out."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from processor.kafka.client.timeouts import RequestTimeout
from tests.kafka.proxy import Proxy
from tests.support.job import ROOT, Job, environment, hitters

# The delay and the first time-outs are shortened alike. With 1, the test takes three minutes.
SCALE = float(os.environ.get("HITTERS_TEST_TIME_SCALE", 0.25))
DELAY = 5.5 * SCALE  # past every first time-out, of which the longest is 5 s
HURRIED = (
    sys.executable,
    "-c",
    f"""
import runpy
from processor.kafka.client import timeouts
from processor.kafka.fetch import connection
from processor.kafka.transactions import timeout, transactor
timeouts.SHORTEST *= {SCALE}
timeout.SHORTEST *= {SCALE}
transactor._STEP_TIMEOUT *= {SCALE}
connection._PROMPT_SECONDS *= {SCALE}
runpy.run_module("processor", run_name="__main__")
""",
)


def test_every_command_gets_through(brokers, tmp_path):
    """They run side by side, since they spend their time waiting."""
    with (
        Proxy(brokers, DELAY) as proxy,
        Job(brokers, tmp_path, quick=False) as batch,
        Job(brokers, tmp_path, quick=False) as client,
        Job(brokers, tmp_path) as direct,
        ThreadPoolExecutor(5) as pool,
    ):

        def slowly(*words, **options):
            options |= {"capture_output": True, "text": True, "cwd": ROOT, "env": environment()}
            command = [*HURRIED, *words, "-b", proxy.address]
            return pool.submit(subprocess.run, command, timeout=300, **options)

        jobs = {"batch": batch, "client": client}
        for job in (batch, client, direct):
            job.send([["a", 2], ["b", 1]])
        direct.start()
        for reader, job in jobs.items():
            job.brokers = proxy.address
            job.start("--reader", reader, program=HURRIED)
        top = ("top", "-t", batch.input, "--once", "--json", "--item", "item", "--reader")
        tops = [slowly(*top, reader) for reader in jobs]
        check = slowly("run", "--check", "-t", client.input, "--reader", "batch")
        send = slowly("send", "-t", direct.input, "--raw", input='["c", 4]\n')
        direct.wait_for_report()
        watch = slowly("watch", "--job", direct.name, "--json", "--from-beginning", "--count", "1")
        for done in (future.result() for future in (*tops, check, send, watch)):
            assert done.returncode == 0, done.stdout + done.stderr
        assert [json.loads(each.result().stdout.split("\n")[0])["total"] for each in tops] == [2, 2]
        assert json.loads(watch.result().stdout)["job"] == direct.name
        direct.wait_for_report(total=7)
        for job in jobs.values():
            job.wait_for_report(total=3)


def test_a_broker_that_never_answers_is_given_up():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        limit = "socket.connection.setup.timeout.ms=1000"
        done = hitters("top", "-b", address, "-t", "t", "--once", "-X", limit)
    assert done.returncode == 1 and f"cannot describe the topic t at {address}" in done.stderr


def test_the_timeout_grows_in_silence_and_lapses():
    timeout = RequestTimeout(30)
    assert timeout.expired(4, 0, 4) and timeout.expired(4, 1, 5) and timeout.seconds(5) == 16
    assert timeout.expired(16, 5, 21) and timeout.expired(64, 21, 85)
    assert not timeout.expired(120, 85, 205) and timeout.seconds(205) == 120
    assert timeout.seconds(1000) == 4


def test_an_outage_leaves_it_short_but_one_dead_broker_does_not_for_ever():
    timeout = RequestTimeout(30)
    assert timeout.expired(4, -4, 0) and timeout.seconds(0) == 16
    timeout.some_down_at = timeout.all_down_at = 1
    assert not any(timeout.expired(4, 0, 4) for _ in range(9)) and timeout.seconds(4) == 4
    timeout.some_down_at = 11
    assert [timeout.expired(4, 10, 14) and timeout.seconds(14) for _ in range(4)] == [4, 4, 4, 16]
