"""How the bytes of a record or a file are decoded. All the counts of a job share these."""

from dataclasses import dataclass

from processor.errors import UsageError
from processor.settings import values
from processor.settings.declaration import Group, flag, setting

SCHEMA_FORMATS = ("registry", "avro", "protobuf")  # given a registry, each reads all that it holds
LOG_FORMATS = ("logfmt", "combined", "syslog")
RECORD_FORMATS = ("auto", "json", "msgpack", "text", *LOG_FORMATS, *SCHEMA_FORMATS, "debezium")
FILE_FORMATS = (
    *("auto", "lines", "words", "csv", "tsv", "jsonl", "json", "msgpack", *LOG_FORMATS),
    *("parquet", "avro", "protobuf", "debezium"),
)


@dataclass(frozen=True)
class FormatSettings(Group):
    # fmt: off
    format: str = setting(
        "fields", "FORMAT", values.choice(*dict.fromkeys(RECORD_FORMATS + FILE_FORMATS)),
        f"Of records: {', '.join(RECORD_FORMATS)}. Of files: {', '.join(FILE_FORMATS)}.", "auto")
    proto: str | None = setting(
        "fields", "FILE", str,
        "The schema of Protobuf that has no registry: a .proto file, or a descriptor set.")
    proto_message: str | None = setting(
        "fields", "NAME", str.strip, "Which message of --proto. Default: its only one.")
    proto_path: tuple[str, ...] = setting(
        "fields", "FOLDER", str,
        "Where the imports of --proto are, if not in its folder or one above.", repeat=True)
    proto_delimited: bool = setting(
        "fields", "", values.boolean, "Each Protobuf message has its length before it.", "false")
    blank_rows: bool = setting(
        "fields", "", values.boolean,
        "Blanks in Debezium's old rows are real: in PostgreSQL's deletes, SQL Server's updates.",
        "false")
    key_format: str = setting(
        "records", "FORMAT", values.choice("text", "int", "json", "registry", "windowed"),
        "How keys are read: text, int (Java's 4 or 8 bytes), json, registry, or windowed "
        "(Kafka Streams' text and time).", "text")
    schema_registry: str | None = setting(
        "records", "URL", str.strip, "The Schema Registry of framed records.", secret=True)
    registry_property: tuple[tuple[str, str], ...] = setting(
        "records", "NAME=VALUE", values.assignment,
        "A property of the Schema Registry client, such as basic.auth.user.info.",
        repeat=True, secret=True)
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.proto and self.format != "protobuf":
            raise UsageError("--proto needs --format protobuf")
        for name in ("proto_message", "proto_path", "proto_delimited"):
            if getattr(self, name) and not self.proto:
                raise UsageError(f"{flag(name)} needs --proto FILE")
        if self.blank_rows and self.format != "debezium":
            raise UsageError("--blank-rows needs --format debezium")

    def check_for_records(self) -> None:
        if self.format not in RECORD_FORMATS:
            raise UsageError(
                f"--format {self.format} is for files; records are {', '.join(RECORD_FORMATS)}"
            )
        framed = self.format in SCHEMA_FORMATS and not self.proto
        if framed and not self.schema_registry:
            either = "--proto FILE or " * (self.format == "protobuf")
            raise UsageError(f"--format {self.format} needs {either}--schema-registry URL")
        if self.key_format == "registry" and not self.schema_registry:
            raise UsageError("--key-format registry needs --schema-registry URL")
        used = framed or self.format == "debezium" or self.key_format == "registry"
        if self.schema_registry and not used:
            raise UsageError(
                "--schema-registry needs --format registry, --format debezium or --key-format "
                "registry" + ", and cannot go with --proto" * bool(self.proto)
            )
