"""The auditor can fail: it catches a product that was broken on purpose."""

import sys

import pytest

from tests.faults.audit import Violation

BROKEN = (sys.executable, "-m", "tests.faults.broken")


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ("forgets_counts_on_restore", "but truly|nothing new"),
        ("forgets_measures_on_restore", "the bounds of events miss"),
        ("reads_records_again_after_a_restore", "but truly|twice|went back"),
        ("narrows_its_bounds", "bounds miss|unlisted item"),
        ("hides_its_largest_change", "an unlisted item moved"),
        ("copies_rejects_twice", "rejected twice"),
        ("shortens_one_count", 'but truly.*"count": "stems"|refused by .*stems'),
        ("forgets_what_it_published", "revision 0 follows"),
    ],
)
def test_auditor_catches_a_product_that(new_trial, fault, complaint):
    flags = ("--counters", "100", *["--changes"] * ("change" in fault))
    counts = ["stems"] * ("count" in complaint) + ["measured"] * ("measures" in fault)
    trial = new_trial(*flags, counts=counts)
    trial.traffic.start()
    honest = trial.start()
    trial.audit_until(lambda: trial.auditor.checked["closed windows"], "a closed window")
    assert honest.stop() == 0
    trial.start(program=BROKEN, BROKEN=fault)
    with pytest.raises(Violation, match=complaint):
        trial.audit_until(lambda: False, "the auditor to object")
