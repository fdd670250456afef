"""SQL Server's NULL for a large column that did not change. sqlserver.c finds it."""

from processor.formats.events import EventKind

FAULTS = {
    EventKind.DOUBTFUL_NULL: (
        "row_missing",
        "{column} was NULL before this update, or is a (max) column that did not change: SQL "
        "Server sends NULL for both. Debezium 3.6 and later tell them apart. If the job reads no "
        "(max) column, give --blank-rows",
    ),
}
