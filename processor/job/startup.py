"""From settings to a job that may join its group. All that can refuse it comes before any topic
is created."""

import logging
from contextlib import suppress

from processor.errors import HittersError
from processor.job.creation import own_topics
from processor.job.identity import require_mark
from processor.job.job import Job
from processor.job.memory.budget import budget_of, surely_fits
from processor.job.restore import read_state
from processor.job.topics import (
    Topics,
    check_state_topic,
    describe_input,
    has_state_topic,
    prepare,
    with_marks,
)
from processor.kafka.client.errors import UnreachableError
from processor.kafka.cluster.catalog import Topic
from processor.kafka.groups.trial import try_joining
from processor.kafka.registry import open_registry
from processor.kafka.transactions.transactor import try_transactions
from processor.plan.decoder import RecordDecoder

log = logging.getLogger(__name__)


def start_up(job: Job) -> None:
    """Sets `job.topics`. It comes before joining, so wrong settings do not disturb the group."""
    settings, catalog = job.settings, job.catalog
    source = job.patiently(lambda: describe_input(settings, catalog))
    ids = set[str]()  # of the input, as the checkpoints have them
    if job.patiently(lambda: has_state_topic(settings, catalog, source)):
        job.topics = Topics(source, job.patiently(lambda: check_state_topic(settings, catalog)))
        ids = read_state(job, ()).topic_ids()
        job.patiently(lambda: require_mark(settings, catalog, source.name, ids))
    if not ids:  # a job that has begun goes on, and warns if it passes its limit
        _check_budget(job, source)
    if not all(job.patiently(lambda: list(map(catalog.describe, own_topics(settings))))):
        job.patiently(lambda: _check_rights(job, source))
    if not job.clients.classic:
        trial = job.clients, catalog, f"{settings.job_name}.check", source.name, job.stop.is_set
        job.patiently(lambda: try_joining(*trial))
    topics = job.patiently(lambda: prepare(settings, catalog))
    job.topics = job.patiently(lambda: with_marks(settings, catalog, topics, ids))


def _check_budget(job: Job, source: Topic) -> None:
    settings = job.settings
    if surely_fits(settings, source.partitions):
        return
    # Not the worker's decoder, which remembers what it has seen.
    decoder = RecordDecoder(settings, open_registry(settings, source.name))
    try:
        budget = budget_of(job, decoder, source)
    except HittersError as error:  # the worker will meet it too, and knows whether to wait
        log.warning("cannot foretell the job's memory: %s", error)
        return
    if refusal := budget.refusal():
        raise refusal
    if sum(budget.forecast.in_a_year.values()) > settings.memory_limit:
        log.warning("%s. That would be over its --memory-limit", budget)


def _check_rights(job: Job, source: Topic) -> None:
    """Only a plain refusal counts: some brokers tell no rights, and some are slow."""
    settings = job.settings
    rights = job.catalog.topic_rights(source.name)
    if rights and "READ" not in rights and settings.role != "merger":
        raise HittersError(f"permission denied: may not read the topic {source.name}")
    with suppress(UnreachableError):
        try_transactions(job.clients, f"{settings.job_name}.check")
