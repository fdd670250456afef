"""What a count asks of its events. The older flags are translated here, and nowhere else."""

from typing import Literal, NamedTuple, Self

from processor.errors import UsageError
from processor.settings.reading import WHOLE_FORMATS, ReadingSettings


class Source(NamedTuple):
    """What an older flag reads. Unlike an expression, it rejects an event in which it is null."""

    origin: Literal["event", "value", "key", "header", "size"]
    steps: tuple[str, ...] = ()

    @classmethod
    def at(cls, path: str) -> Self:
        return cls("event", tuple(path.split(".")))


class Match(NamedTuple):
    """A filter that holds where the source has one of these spellings."""

    source: Source
    spellings: frozenset[bytes]


DEFAULT_ITEM = Source.at("item")


class Question(NamedTuple):
    """Each `str` is an expression."""

    filters: tuple[Match | str, ...]
    items: tuple[str, ...]
    item_sources: tuple[Source, ...]  # if there are no `items`
    sum: Source | str | None  # None counts the events
    sum_by_default: bool  # no flag names the sum, so an event may lack it
    time: Source | str | None  # None is the record's timestamp

    @classmethod
    def of(cls, settings: ReadingSettings) -> Self:
        wanted: dict[str, set[bytes]] = {}
        for path, value in settings.where:
            wanted.setdefault(path, set()).add(value.encode(errors="surrogateescape"))
        matches = [Match(Source.at(path), frozenset(wanted[path])) for path in wanted]

        sources, whole = (
            tuple(map(Source.at, settings.item_field)),
            settings.format in WHOLE_FORMATS,
        )
        if settings.item_from != "value":
            name = settings.item_from.partition(":")[2]
            sources = (Source("header", (name,)) if name else Source("key"),)
        elif settings.item or whole:
            sources = () if settings.item else (Source("value"),)

        weight = settings.sum or (Source.at(settings.delta_field) if settings.delta_field else None)
        by_default = not (weight or settings.item or whole) and settings.delta_from == "field"
        if by_default or settings.delta_from == "size":
            weight = Source.at("delta") if by_default else Source("size")
        time = settings.time or (Source.at(settings.time_field) if settings.time_field else None)
        return cls((*matches, *settings.filter), settings.item, sources, weight, by_default, time)

    @property
    def names_item(self) -> bool:
        return self.item_sources not in ((DEFAULT_ITEM,), (Source("value"),))


def refuse_for_records(settings: ReadingSettings) -> None:
    """The older flags that cannot go with a topic's format."""
    if settings.item_from != "value" and (_names_field(settings) or settings.format == "debezium"):
        raise UsageError(
            f"--item-from {settings.item_from} cannot go with --item-field or --format debezium"
        )
    _refuse_for_format(settings)


def refuse_for_files(settings: ReadingSettings) -> None:
    if settings.item_from != "value":
        raise UsageError("a file has no keys or headers for --item-from: name a field with --item")
    _refuse_for_format(settings)


def _refuse_for_format(settings: ReadingSettings) -> None:
    of_fields = {
        "--item-field": _names_field(settings),
        "--delta-field": settings.delta_field,
        "--where": settings.where,
        "--time-field": settings.time_field and settings.format == "text",
    }
    if settings.format in WHOLE_FORMATS and (flag := next(filter(of_fields.get, of_fields), None)):
        raise UsageError(f"--format {settings.format} has no fields, so {flag} cannot apply")
    if settings.format == "debezium" and settings.delta_from == "size":
        raise UsageError(
            "--delta-from size cannot go with --format debezium, whose rows have no size. To add "
            "up a column, give --sum"
        )


def _names_field(settings: ReadingSettings) -> bool:
    return settings.item_field != DEFAULT_ITEM.steps
