"""Fixtures for the tests that need Apache Kafka, and the settings of property tests."""

import contextlib
import itertools
import os

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.support", "tests.faults", "tests.debezium")

from tests.support import cluster, job, shared  # noqa: E402
from tests.support.forks import ForkServer  # noqa: E402
from tests.support.job import Job  # noqa: E402
from tests.support.tools import lacking  # noqa: E402

settings.register_profile(
    "hitters",
    derandomize=True,
    deadline=None,
    database=None,
    print_blob=True,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("hitters")

NO_KAFKA = "no Apache Kafka"
SHARED = pytest.StashKey[shared.SharedBroker]()


def pytest_configure(config):
    for name in ("COLUMNS", "LINES"):  # readline exports them to xdist's workers
        os.environ.pop(name, None)
    job.forks = ForkServer(job.ROOT)
    config.add_cleanup(job.forks.close)
    if not hasattr(config, "workerinput"):
        config.stash[SHARED] = shared.SharedBroker()
        config.add_cleanup(config.stash[SHARED].close)


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    node.workerinput["broker_port"] = node.config.stash[SHARED].port


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        fixtures = set(item.fixturenames)
        if fixtures & {"brokers", "needs_java"}:
            item.add_marker(pytest.mark.broker)
        if "needs_java" in fixtures and "new_cluster" not in fixtures:
            # They may share a cluster, which each worker that ran one would have to start.
            item.add_marker(pytest.mark.xdist_group(item.nodeid.partition("::")[0]))
    items.sort(key=_turn)


def _turn(item):
    """The longest go first, so that short ones keep every core busy at the end."""
    kinds = (
        item.get_closest_marker("slow"),
        "needs_java" in item.fixturenames,  # it starts servers of its own
        "trial_on" in item.fixturenames,
        item.get_closest_marker("broker"),
    )
    return [not kind for kind in kinds]


def pytest_terminal_summary(terminalreporter):
    skips = terminalreporter.stats.get("skipped", [])
    skipped = [report.nodeid for report in skips if NO_KAFKA in str(report.longrepr)]
    if skipped:
        title = f"NOT TESTED: {len(skipped)} tests need Apache Kafka and were skipped"
        terminalreporter.section(title, sep="!", red=True, bold=True)
        for path, tests in itertools.groupby(sorted(skipped), lambda name: name.split("::")[0]):
            terminalreporter.line(f"{path}: {len(list(tests))}")
        terminalreporter.line(
            "Install Java 17 and Maven to run them all, or name a broker in HITTERS_TEST_BROKERS "
            "to run those that need no broker of their own."
        )


@pytest.fixture(scope="session")
def needs_java():
    if not cluster.available():
        lacking(f"{NO_KAFKA}: it needs Java 17 and Maven")


@pytest.fixture(scope="session")
def brokers(request):
    """The bootstrap address of the broker that all tests share. Never stop it."""
    if named := os.environ.get("HITTERS_TEST_BROKERS"):
        return named
    request.getfixturevalue("needs_java")
    if hasattr(request.config, "workerinput"):
        return shared.ask(request.config.workerinput["broker_port"])
    return shared.ask(request.config.stash[SHARED].port)


@pytest.fixture
def new_cluster(needs_java, tmp_path):
    """Starts clusters of the test's own. Takes Cluster's arguments after the directory."""
    numbers = itertools.count()
    with contextlib.ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(
            cluster.Cluster(tmp_path / f"kafka-{next(numbers)}", *args, **options)
        )


@pytest.fixture
def private_cluster(new_cluster):
    """One broker that the test may stop."""
    return new_cluster()


@pytest.fixture
def new_job(brokers, tmp_path):
    """Makes jobs on the shared broker. Takes Job's arguments after the directory."""
    with contextlib.ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(Job(brokers, tmp_path, *args, **options))
