"""All counts of a job commit together, or not at all."""

import pytest

from tests.faults.counts import UNMEASURED
from tests.faults.traffic import BAD


@pytest.mark.parametrize(
    ("role", "key"), [("worker", r"^count/stems/\d+/manifest"), ("publisher", r"/stems/.*/1s/")]
)
def test_sigkill_between_two_counts_of_a_transaction(new_trial, role, key):
    trial = new_trial(counts=UNMEASURED)
    first = trial.start()
    trial.traffic.start()
    trial.catch_up()
    trial.trap(role, "produce", "SIGKILL", key=key)
    trial.send(BAD)
    assert first.wait() == -9
    trial.start()
    trial.settle()
    assert trial.auditor.checked["groups"]
    assert trial.auditor.checked["rejected records"] >= len(BAD)
