"""One file for each kind of report. The publisher, the server and the commands use this list."""

from processor.reports.head import Report
from processor.reports.kinds.changes import Changes
from processor.reports.kinds.frequencies import Frequencies
from processor.reports.kinds.groups import Groups
from processor.reports.kinds.heavy_hitters import HeavyHitters
from processor.reports.kinds.history import History
from processor.reports.kinds.kind import Kind
from processor.reports.kinds.ranges import Quantile, Range
from processor.reports.kinds.seen import Seen

# In the order in which they are published.
_ALL = HeavyHitters(), Frequencies(), Groups(), Changes(), History(), Seen(), Range(), Quantile()
KINDS: dict[str, Kind] = {kind.name: kind for kind in _ALL}
ROUTES: dict[str, Kind] = {kind.route: kind for kind in _ALL}


def kind_of(report: Report) -> Kind:
    """A later release's report may be of a kind that this one does not know."""
    return KINDS.get(report["kind"]) or Kind()
