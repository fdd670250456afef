"""Protobuf schemas to descriptors: from a user's file, or from what a registry holds."""

import base64
import codecs
import importlib
import os
import re
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message import DecodeError

from processor.errors import UsageError
from processor.text import printable

MAX_FILE_BYTES = 16 << 20

_GIVEN = "_given_.proto"
_IMPORT = re.compile(r"""\bimport\s+(?:public\s+|weak\s+)?["']([^"']+)["']\s*;""")
_WARNING = re.compile(r"^W\d{4} |warning", re.IGNORECASE)
_BUILT_IN = re.compile(r"(google/(?:protobuf|type|api|rpc)/\w+)\.proto")


def from_file(path: str, folders: Sequence[str], wanted: str | None) -> Any:
    """The message of that name. The file is a .proto, or a set of compiled ones."""
    try:
        with open(path, "rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
        if len(raw) > MAX_FILE_BYTES:
            raise ValueError("it is larger than the limit of 16 MiB")
        # An import names its file from the root of a tree, which may be any folder above.
        roots = [*folders, *map(str, Path(path).absolute().parents), "."]
        files = _as_set(raw) or _compiled(_text(raw), roots, [], Path(path).name)
        pool, known = DescriptorPool(), {each.name: each for each in files}
        for each in _with_imports(list(known), known):
            pool.Add(each)
    except (OSError, ValueError, TypeError) as error:
        cause = printable(getattr(error, "strerror", None) or str(error), 600)
        hint = ". Name the folder of its imports with --proto-path" * ("not found" in cause)
        raise UsageError(f"--proto {printable(path)}: {cause}{hint}") from None
    return _message([pool.FindFileByName(each.name) for each in files], wanted, printable(path))


def from_registry(text: str, references: Mapping[str, str]) -> Any:
    """The file's descriptor. A reference comes after those that it imports. Raises ValueError."""
    known: dict[str, Any] = {}
    for name, each in (*references.items(), (_GIVEN, text)):
        if re.fullmatch(r"[A-Za-z0-9+/]+=*", each):
            known[name] = FileDescriptorProto.FromString(base64.b64decode(each))
        else:
            imported = [*_with_imports(_IMPORT.findall(each), known)]
            known[name] = _compiled(each.encode(), [], imported, name)[-1]
        known[name].name = name
    pool = DescriptorPool()
    for file in _with_imports([_GIVEN], known):
        pool.Add(file)
    return pool.FindFileByName(_GIVEN)


def message_in(file: Any, place: str | Sequence[int]) -> Any:
    """The message that a record's frame names, or gives the indexes of. Raises LookupError."""
    if isinstance(place, str):
        return file.message_types_by_name[place]
    messages, name = FileDescriptorProto.FromString(file.serialized_pb).message_type, file.package
    for index in place:
        name, messages = f"{name}.{messages[index].name}", messages[index].nested_type
    return file.pool.FindMessageTypeByName(name.removeprefix("."))


def with_enums_as_numbers(message: Any) -> Any:
    """The same message, with integers for proto2's enums: the library drops their new numbers."""
    pool, added = DescriptorPool(), set()

    def add(file: Any) -> None:
        if file.name not in added:
            added.add(file.name)
            for imported in file.dependencies:
                add(imported)
            copy = FileDescriptorProto.FromString(file.serialized_pb)
            _open_enums(copy.message_type, file.message_types_by_name)
            pool.Add(copy)

    add(message.file)
    return pool.FindMessageTypeByName(message.full_name)


def _open_enums(copies: Any, originals: Any) -> None:
    for copy in copies:
        _open_enums(copy.nested_type, originals[copy.name].nested_types_by_name)
        for field in copy.field:
            original = originals[copy.name].fields_by_name[field.name]
            if original.enum_type and original.enum_type.is_closed:
                field.type = field.TYPE_INT32
                field.ClearField("type_name")
                if original.has_default_value:
                    field.default_value = str(original.default_value)


def _message(files: list[Any], wanted: str | None, path: str) -> Any:
    own = list(files[-1].message_types_by_name.values())
    every = [each for file in files for each in file.message_types_by_name.values()]
    for each in every:
        every += [inner for inner in each.nested_types if not inner.GetOptions().map_entry]
    found = own
    if wanted:
        name = "." + wanted.removeprefix(".")
        found = [each for each in every if f".{each.full_name}".endswith(name)]
        found = [each for each in found if f".{each.full_name}" == name] or found
    if len(found) == 1:
        return found[0]
    if not every:
        raise UsageError(f"--proto {path}: it declares no message")
    names = ", ".join(each.full_name for each in (found or own or every)[:20])
    cause = f"has no one message {printable(wanted)}" if wanted else "does not say which message"
    raise UsageError(f"--proto {path} {cause}. Give --proto-message with one of: {names}")


def _as_set(raw: bytes) -> list[Any]:
    with suppress(DecodeError):
        files = list(FileDescriptorSet.FromString(raw).file)
        if all(isinstance(each.name, str) and each.name.endswith(".proto") for each in files):
            return files
    return []


def _text(raw: bytes) -> bytes:
    """However an editor saved it. protoc takes any bytes in a comment."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raw = raw.decode("utf-32" if raw.startswith(codecs.BOM_UTF32_LE) else "utf-16").encode()
    elif b"\0" in raw[:2]:
        raw = raw.decode("utf-16-le" if raw[0] else "utf-16-be").encode()
    return re.sub(rb"\r+\n?", b"\n", raw.replace(codecs.BOM_UTF8, b"")).rstrip(b"\x1a")


def _with_imports(
    names: Sequence[str], known: Mapping[str, Any], seen: set[str] | None = None
) -> Iterator[Any]:
    """Each file after those that it imports. One that is not found is left out."""
    seen = set() if seen is None else seen
    for name in names:
        if name not in seen and (file := known.get(name) or _built_in(name)):
            seen.add(name)
            yield from _with_imports(file.dependency, known, seen)
            yield file


def _built_in(name: str) -> Any:
    if found := _BUILT_IN.fullmatch(name):
        with suppress(ImportError):
            module = importlib.import_module(found[1].replace("/", ".") + "_pb2")
            return FileDescriptorProto.FromString(module.DESCRIPTOR.serialized_pb)
    return None


def _compiled(text: bytes, roots: Sequence[str], imported: Sequence[Any], name: str) -> list[Any]:
    """By protoc, through pipes: a container may have nowhere to write."""
    common = find_spec("google.type.date_pb2")
    if not (find_spec("grpc_tools") and common and common.origin):
        raise ImportError("grpc_tools")
    roots = [*roots, str(Path(common.origin).parents[2])]  # protoc adds google/protobuf itself
    command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{_GIVEN}=/dev/stdin", _GIVEN]
    command += ["--include_imports", "-o/dev/stdout", *(f"-I{root}" for root in roots)]
    reading, writing = os.pipe()
    sent = FileDescriptorSet(file=imported).SerializeToString()
    threading.Thread(target=_feed, args=(writing, sent), daemon=True).start()
    command.append(f"--descriptor_set_in=/dev/fd/{reading}")
    try:
        done = subprocess.run(command, input=text, capture_output=True, pass_fds=[reading])
    finally:
        os.close(reading)
    if done.returncode:
        said = re.sub(f"{_GIVEN}|/dev/stdin", lambda _: name, done.stderr.decode(errors="replace"))
        lines = [line for line in said.splitlines() if not _WARNING.search(line)]
        raise ValueError(" ".join(lines[:3]).removesuffix("."))
    return list(FileDescriptorSet.FromString(done.stdout).file)


def _feed(pipe: int, content: bytes) -> None:
    with suppress(BrokenPipeError), open(pipe, "wb") as file:
        file.write(content)
