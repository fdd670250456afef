"""Whether a topic is still the one that was counted: by its id, or else by the job's mark on it."""

from collections.abc import Collection

from processor.errors import HittersError
from processor.kafka.cluster.catalog import NO_ID, Catalog, confirmed
from processor.settings.cluster import JobSettings

# What a checkpoint holds in place of the id, if its input had none and was marked. One that holds
# NO_ID was written without a mark, and is taken on trust.
MARKED = "marked"


def same_topic(known: str, found: str) -> bool:
    """Ids come and go with upgrades of the brokers, so only two real ones can differ."""
    return known == found or bool({known, found} & {NO_ID, MARKED})


def is_marked(settings: JobSettings, catalog: Catalog, topic: str) -> bool:
    marks = catalog.marks(settings.mark_group)
    return bool(confirmed(lambda: marks.has(topic)))


def require_mark(
    settings: JobSettings, catalog: Catalog, topic: str, stored_ids: Collection[str]
) -> None:
    """Raises if checkpoints rely on a mark that is gone."""
    if MARKED in stored_ids and not is_marked(settings, catalog, topic):
        raise unmarked_input(settings, topic)


def unmarked_input(settings: JobSettings, topic: str) -> HittersError:
    return HittersError(
        f"the input topic {topic} may have been deleted or recreated: it was counted "
        f"without a topic id, and its offset in the group {settings.mark_group} is gone. Brokers "
        "also drop that when a job has been stopped for a week. If it is the same topic, run "
        "`hitters state adopt`; if not, `hitters state reset`, which drops the counts"
    )
