"""Why a change cannot be counted."""

from processor.formats.debezium import mongodb, sqlserver
from processor.formats.debezium.postgresql import FULL_ROWS
from processor.formats.events import EventKind
from processor.formats.fields import Selection
from processor.formats.rejection import RejectedError, quoted

FAULTS = {
    EventKind.NO_OPERATION: (
        "bad_shape",
        "not a Debezium change event: it has no field 'op'. Events that ExtractNewRecordState has "
        "flattened lack the old row: read a topic without that transform",
    ),
    EventKind.ODD_OPERATION: ("bad_shape", "its 'op' is none of Debezium's c, r, u, d, t and m"),
    EventKind.TRUNCATION: (
        "truncate",
        "the table was truncated; its rows cannot be subtracted and stay counted",
    ),
    EventKind.NO_OLD_ROW: ("row_missing", f"the change has no row 'before'. {FULL_ROWS}"),
    EventKind.NO_NEW_ROW: ("row_missing", "the change has no row 'after'"),
    EventKind.UNAVAILABLE: (
        "row_missing",
        "{column} holds __debezium_unavailable_value, and the change does not say what that "
        "stands for. The database leaves large values out of its log: count by a smaller column",
    ),
    **mongodb.FAULTS,
    **sqlserver.FAULTS,
}


def fault(kind: int, selection: Selection) -> RejectedError:
    reason, detail = FAULTS[kind]
    fields = filter(None, (*selection.fields, selection.each))
    names = dict.fromkeys(quoted(f.steps[0]) for f in fields if f.decoded and f.origin != "change")
    return RejectedError(reason, detail.format(column=f"the column {' or '.join(names)}"))


def in_old_row(fault: RejectedError) -> str:
    return f"before: {fault.detail}" + f". {FULL_ROWS}" * fault.reason.endswith("_missing")
