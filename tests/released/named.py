"""The named counts of a stored job: their tables, and what each makes of an event."""

import json
from collections.abc import Callable
from typing import NamedTuple


class Count(NamedTuple):
    table: str
    updates: Callable  # an event's (item, delta) pairs
    exact: bool  # it has fewer items than counters
    added: bool = False  # in the job's second run


def _views(event):
    return [(event["url"], 1)]


def _stock(event):
    return [(event["sku"], event["n"])]


_SMALL = "epsilon = 0.05\ncounters = 8\n"
_BY_COUNTRY = 'per = "country"\ngroups = 4\ngroup_counters = 4\n'
COUNTS = {
    "stock": Count(f'item = "sku"\nsum = "n"\nnonnegative = true\n{_SMALL}', _stock, False),
    "by-country": Count(f'item = "url"\n{_BY_COUNTRY}{_SMALL}', _views, False),
    "stock-by-country": Count(f'item = "sku"\nsum = "n"\n{_BY_COUNTRY}{_SMALL}', _stock, False),
    "served": Count(
        'item = "substr(url, 2)"\nfilter = "status < 500"\nchanges = true\n',
        lambda event: [(event["url"][1:], 1)] * (event["status"] < 500),
        True,
    ),
    "added": Count('item = "status"\n', lambda event: [(str(event["status"]), 1)], True, True),
}
GROUPED = ("by-country", "stock-by-country")


def seen_by(name, records, group=None):
    """The records, with the updates that they are to this count."""
    events = ((record, json.loads(record.value)) for record in records)
    return [
        record._replace(updates=COUNTS[name].updates(event))
        for record, event in events
        if group in (None, event["country"])
    ]
