"""`hitters`, with its Kafka client wrapped so that a test can strike at a chosen step.

A trap is a JSON file in the directory TRAPS. The first process to reach its step claims it by
renaming it, and then suffers it. The product itself has no hooks for tests.
"""

import faulthandler
import itertools
import json
import os
import re
import signal
import sys
import threading
import time
from concurrent.futures import Future
from pathlib import Path

import confluent_kafka
from confluent_kafka import KafkaError, KafkaException, admin

# A trap springs just after the client call of this name.
STEPS = ("begin", "produce", "flush", "offsets", "commit")


def reach(role, step, keys=(), before=lambda: None):
    for path in Path(os.environ["TRAPS"]).glob(f"{role}.{step}.*.set"):
        try:
            trap = json.loads(path.read_text())
            if trap["pid"] not in (None, os.getpid()):
                continue
            if trap["key"] and not any(re.search(trap["key"], key) for key in keys):
                continue
            before()
            path.rename(path.with_suffix(f".{os.getpid()}"))
        except FileNotFoundError:
            continue  # another process was first
        if trap["fate"] == "error":
            raise KafkaException(KafkaError(KafkaError._FATAL, "a test's error", fatal=True))
        if trap["fate"] == "hang":
            threading.Event().wait()
        os.kill(os.getpid(), signal.Signals[trap["fate"]])


class Producer(confluent_kafka.Producer):
    def __init__(self, config, **options):
        super().__init__(config, **options)
        self.role = "publisher" if ".publisher." in config.get("transactional.id", "") else "worker"
        self.keys = []

    def begin_transaction(self):
        super().begin_transaction()
        self.keys = []
        reach(self.role, "begin")

    def produce(self, topic, value=None, key=None, *args, **options):
        super().produce(topic, value, key, *args, **options)
        self.keys.append(key.decode(errors="replace") if isinstance(key, bytes) else key or "")
        # Flushed first, so that the broker really holds a part of the transaction.
        reach(self.role, "produce", self.keys[-1:], lambda: confluent_kafka.Producer.flush(self, 5))

    def flush(self, *args, **options):
        waiting = super().flush(*args, **options)
        reach(self.role, "flush", self.keys)
        return waiting

    def send_offsets_to_transaction(self, *args):
        super().send_offsets_to_transaction(*args)
        reach(self.role, "offsets", self.keys)

    def commit_transaction(self, *args):
        super().commit_transaction(*args)
        reach(self.role, "commit", self.keys)


class Consumer(confluent_kafka.Consumer):
    """Is slow where variables say so, in seconds.

    A restore's reader gets nothing for SLOW_RESTORE, a pause takes SLOW_PAUSE, and a member of
    a group stays in it, without polling, for SLOW_CLOSE after it is told to close.
    """

    def __init__(self, config):
        super().__init__(config)
        self.restoring = threading.current_thread().name.startswith("restore")
        self.slow_until = time.monotonic() + float(os.environ.get("SLOW_RESTORE", 0))

    def pause(self, partitions):
        time.sleep(float(os.environ.get("SLOW_PAUSE", 0)))
        super().pause(partitions)

    def close(self):
        if "SLOW_CLOSE" in os.environ and self.memberid():
            time.sleep(float(os.environ["SLOW_CLOSE"]))
        super().close()

    def poll(self, timeout):
        if self.restoring and time.monotonic() < self.slow_until:
            time.sleep(timeout)
            return None
        message = super().poll(timeout)
        self.received([] if message is None else [message])
        return message

    def consume(self, count, timeout):
        messages = super().consume(count, timeout)
        self.received(messages)
        return messages

    def received(self, messages):
        if self.restoring and any(not message.error() for message in messages):
            reach("any", "restore")


def lose_offsets(count, list_offsets=admin.AdminClient.list_offsets):
    """The first answers are as the client gives them when a leader has just died."""
    calls = itertools.count()

    def losing(self, wanted, **options):
        if next(calls) >= count:
            return list_offsets(self, wanted, **options)
        answer = Future()
        answer.set_result(admin.ListOffsetsResultInfo(-1001, -1, -1))
        return dict.fromkeys(wanted, answer)

    admin.AdminClient.list_offsets = losing


def exit_with_stacks(status, exit=os._exit):
    """A process that gives up on a thread shows in its log where that thread hangs."""
    if any(thread.name in ("worker", "merger") for thread in threading.enumerate()):
        faulthandler.dump_traceback()
    exit(status)


def wrap_clients():
    """Also in the modules that have imported them already, as those of a fork have."""
    ours = [module for name, module in sys.modules.items() if name.startswith("processor.")]
    for module, wrapper in itertools.product([confluent_kafka, *ours], (Producer, Consumer)):
        if vars(module).get(wrapper.__name__) is wrapper.__base__:
            setattr(module, wrapper.__name__, wrapper)


def main(before=lambda: None):
    wrap_clients()
    lose_offsets(int(os.environ.get("LOST_OFFSETS", 0)))
    os._exit = exit_with_stacks
    before()
    from processor.cli.main import main

    sys.exit(main())


if __name__ == "__main__":
    main()
