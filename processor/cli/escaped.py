"""Names that are typed as Hitters prints them. Without --escaped, a name is the text itself."""

import logging

from processor.reports.head import Report
from processor.text import from_printed, printable

Given = list[tuple[str, str]]

log = logging.getLogger(__name__)


def as_printed(given: Given) -> Given:
    return [_other(name, text) or (name, text) for name, text in given]


def also_meant(given: Given) -> Given:
    """The items, beside those typed, that are printed like one of them."""
    typed = [text.encode(errors="surrogateescape").hex() for name, text in given if name == "item"]
    others = (_other(name, text) for name, text in given if name == "item")
    return [other for other in dict.fromkeys(others) if other and other[1] not in typed]


def without_strays(report: Report, added: Given) -> Report:
    """Of the items that `also_meant` added, it keeps those that may have been counted."""
    names, rows = {name for _, name in added}, report["items"]
    # A text like 0xfe is common, and is printed just as those bytes are. A sure count decides.
    binary = {f"0x{row['item_hex']}" for row in rows if "item_hex" in row and _is_sure(row)}

    def is_stray(row: Report) -> bool:
        if row.get("item_hex") in names or row["item"] in binary:
            return not _is_sure(row)
        return str(row["item"]).encode().hex() in names and not (row["lower"] or row["upper"])

    return report | {"items": [row for row in rows if not is_stray(row)]}


def warn_of_escapes(given: Given) -> None:
    for name, text in given:
        if _other(name, text) and not text.startswith("0x"):
            log.warning(
                "%s is taken letter by letter. For the %s that is printed so, add --escaped",
                printable(text, 80),
                name,
            )


def _is_sure(row: Report) -> bool:
    return bool(row["lower"] > 0 or row["upper"] < 0)


def _other(name: str, text: str) -> tuple[str, str] | None:
    if name not in ("item", "group"):
        return None
    meant = from_printed(text)
    return None if meant == text.encode(errors="surrogateescape") else (f"{name}_hex", meant.hex())
