"""The schemas that records have named so far, each with the walk that lets C read the next."""

from collections.abc import Callable, Mapping
from functools import lru_cache

from processor.formats.changes.hollow import is_blank
from processor.formats.libraries import brief
from processor.formats.rejection import RejectedError
from processor.formats.schemas.connect import JsonSchema
from processor.formats.schemas.framing import (
    Registered,
    Registry,
    SchemaId,
    Side,
    read_id,
    read_message_place,
)
from processor.formats.schemas.walks import Schema, compiled

MAX_SCHEMAS = 256  # kept at once; one that was dropped is learnt again
NEEDS_EXTRA = '{0} needs an extra: pip install ".[{1}]" in a checkout'

_Walk = tuple[int, bytes, int, int, *tuple[bytes, ...]]
# Takes a frame and where its id ends. Gives the schema, and where the frame ends.
_Opener = Callable[[bytes, int], tuple[Schema, int]]


class Shelf:
    def __init__(
        self, names: Mapping[str, int], whole_rows: bool, registry: Registry | None
    ) -> None:
        self._names, self._whole_rows, self._registry = names, whole_rows, registry
        self._opener = lru_cache(4 * MAX_SCHEMAS)(self._fetch)
        self._known: dict[tuple[int, bytes], _Walk | None] = {}
        self.walks: list[tuple[_Walk, ...]] = [()]  # as scan/shelf.h takes them

    def add(self, prefix: bytes, schema: Schema, header: int = 0) -> None:
        """For the records that begin with `prefix`, or have it as that header."""
        if (header, prefix) in self._known:
            return
        arrays = compiled(schema, self._names, self._whole_rows)
        defaulted = sum(not is_blank(value) for value in schema.defaults.values())
        known = dict(list(self._known.items())[1 - MAX_SCHEMAS :])
        known[header, prefix] = (
            (header, prefix, schema.syntax, defaulted, *arrays) if arrays else None
        )
        self._known, self.walks[0] = known, tuple(filter(None, known.values()))

    def unframed(self, raw: bytes, header: int, said: bytes, side: Side) -> tuple[Schema, bytes]:
        """A record's schema and body. `said` is what its header says. Raises ValueError."""
        frame = said if header else raw
        wanted, end = read_id(frame, header)
        schema, end = self._opener(wanted, side)(frame, end)
        self.add(frame if header else frame[:end], schema, header)
        return schema, raw if header else raw[end:]

    def _fetch(self, wanted: SchemaId, side: Side) -> _Opener:
        assert self._registry
        registered = self._registry.fetch(wanted, side)
        try:
            return _opener(registered)
        except ImportError:
            cause = NEEDS_EXTRA.format(registered.kind.title(), registered.kind.lower())
        except Exception as error:  # the libraries raise nearly anything at a wrong schema
            cause = brief(error)

        def refuse(*_: object) -> tuple[Schema, int]:
            raise RejectedError("unknown_schema", f"the schema {wanted} cannot be used: {cause}")

        return refuse


def _opener(registered: Registered) -> _Opener:
    schema: Schema = JsonSchema()
    if registered.kind == "PROTOBUF":
        return _message_opener(registered)
    if registered.kind == "AVRO":
        from processor.formats.schemas.avro import AvroSchema

        schema = AvroSchema(registered.text, registered.references.values())
    elif registered.kind != "JSON":
        raise ValueError(f"it is of the kind {registered.kind}")
    return lambda _, end: (schema, end)


def _message_opener(registered: Registered) -> _Opener:
    from processor.formats.schemas import descriptors
    from processor.formats.schemas.protobuf import ProtobufSchema

    file = descriptors.from_registry(registered.text, registered.references)

    @lru_cache(MAX_SCHEMAS)
    def message(place: str | tuple[int, ...]) -> Schema:
        return ProtobufSchema(descriptors.message_in(file, place), framed=True)

    def opened(frame: bytes, at: int) -> tuple[Schema, int]:
        try:
            place, end = read_message_place(frame, at, file.message_types_by_name)
            return message(place), end
        except (LookupError, ValueError, RecursionError):
            raise RejectedError("malformed_protobuf", "it names no message of its schema") from None

    return opened
