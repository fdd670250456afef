"""Reports, and answers to questions, as plain dictionaries. Their fields are public."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

from processor.errors import UsageError
from processor.formats.rejection import RejectedError
from processor.plan.items import ItemType
from processor.plan.times import show_time
from processor.reports import order
from processor.reports.changes import Comparison, compare, latest
from processor.reports.groups import GroupReporter, group_name
from processor.reports.history import history, kept_panes
from processor.reports.notices import Notice, of_window
from processor.reports.view import ALL_TIME, Reading, Span, View
from processor.settings.counts import naming
from processor.settings.report import ReportSettings
from processor.sketches import Estimate
from processor.sketches.batch import Batch

SCHEMA = 1

Report = dict[str, Any]

_NOT_STRICT = (
    "counts may be negative here, so there is no guarantee: that takes a span without deletions, "
    "or all time under a --nonnegative that holds"
)


class Reporter:
    """Words what a view says. A question that cannot be put raises UsageError."""

    def __init__(self, settings: ReportSettings) -> None:
        self._settings = settings
        self._type = ItemType(settings.item_type, settings.item_bits)
        self.watched = self.items(list(dict.fromkeys(settings.watch)), "--watch")
        self._ranges = [self.span(text, "--range") for text in settings.range]

    def items(self, texts: Sequence[str | bytes], place: str) -> Batch:
        raw = [t.encode(errors="surrogateescape") if isinstance(t, str) else t for t in texts]
        try:
            return Batch.of([self._type.encode(item) for item in raw])
        except RejectedError as error:
            raise UsageError(f"{place}: {error.detail}") from None

    def span(self, text: str, place: str) -> tuple[int, int]:
        self._need_order()
        try:
            return self._type.span(text)
        except RejectedError as error:
            raise UsageError(f"{place}: {error.detail}") from None

    def all_of(self, view: View, reading: Reading, now: int) -> list[Report]:
        """All that is published for a span."""
        span = reading.span
        if span.changes:
            return [self.changes(view, compare(view, reading), now)]
        found = [self.top(view, reading, now), self.frequencies(view, reading, now, self.watched)]
        if view.settings.per:
            found.append(self.groups(view, reading, now))
        if view.settings.changes and span != ALL_TIME and reading is view.open.get(span.name):
            found.append(self.changes(view, latest(view, span.name), now))
        return found

    def top(
        self, view: View, reading: Reading, now: int, top: int | None = None, phi: float = 0
    ) -> Report:
        phi = phi or self._settings.phi
        top = self._settings.top if top is None else top
        found = reading.answers.heavy_hitters(phi, top)
        report = self._head("heavy_hitters", view, reading, now) | {
            "top": top,
            "phi": phi,
            "threshold": float(Fraction(str(phi)) * reading.summary.total),
            "complete": found.complete and not view.missing,
            "unlisted_upper": found.unlisted_upper,
            "majority": None if found.majority is None else self._name(found.majority)["item"],
            "items": [
                self._entry(row) | {"heavy": _heavy(row, found.threshold)} for row in found.items
            ],
        }
        return _noting(report, order.of_items)

    def groups(
        self,
        view: View,
        reading: Reading,
        now: int,
        top: int | None = None,
        phi: float = 0,
        count: int | None = None,
        named: Sequence[bytes] = (),
    ) -> Report:
        """The `count` largest groups, of all or of those that are named."""
        most = count or len(named) or self._settings.top_groups or self._settings.groups
        fields = self._grouped(view, reading, top, phi).many(most, named)
        head = self._head("groups", view, reading, now) | {"per": view.settings.per}
        return _noting(head | fields, order.of_groups)

    def top_of(
        self, view: View, reading: Reading, now: int, top: int | None, phi: float, group: bytes
    ) -> Report:
        fields = self._grouped(view, reading, top, phi).one(group)
        return _noting(self._head("heavy_hitters", view, reading, now) | fields, order.of_items)

    def frequencies(self, view: View, reading: Reading, now: int, items: Batch) -> Report:
        answers = reading.answers
        rows = zip(items.items(), answers._estimates(items), strict=True)
        ranked = sorted(rows, key=lambda pair: (-pair[1].estimate, pair[0]))
        return self._head("frequencies", view, reading, now) | {
            "l2": round(answers.l2, 3),
            "confidence": self._confidence,
            "count_min_error": answers.count_min_error,
            "count_sketch_error": answers.count_sketch_error,
            "items": [self._entry(row) for _, row in ranked],
            "ranges": [self._range(reading, *span) for span in self._ranges],
            "quantiles": [self._quantile(reading, share) for share in self._settings.quantile],
        }

    def frequencies_in(
        self, view: View, reading: Reading, now: int, items: Batch, group: bytes
    ) -> Report:
        """A group has no sketch but its table."""
        return self._head("frequencies", view, reading, now) | {
            **dict.fromkeys(("l2", "count_min_error", "count_sketch_error")),
            "confidence": self._confidence,
            **self._grouped(view, reading, None, 0).counts(group, items.items()),
            "ranges": [],
            "quantiles": [],
        }

    def changes(
        self, view: View, comparison: Comparison, now: int, top: int | None = None
    ) -> Report:
        fields = comparison.fields(self._type, self._settings.top if top is None else top)
        return _noting(self._head("changes", view, comparison.now, now) | fields, order.of_changes)

    def history(self, view: View, now: int, item: Batch) -> Report:
        panes = kept_panes(view)
        span = Span("history", panes[0].start, panes[-1].end) if panes else Span("history")
        totals = ("updates", "inserted", "deleted", "total")
        return self._head("history", view, view.open[ALL_TIME.name]._replace(span=span), now) | {
            **{name: sum(pane.tally(name) for pane in panes) for name in totals},
            "strict": not any(pane.tally("deleted") for pane in panes),
            **self._type.show(item.items()[0]),
            **({} if item.groups is None else group_name(item.groups.items()[0])),
            "panes": history(view, panes, item),
        }

    def seen(self, view: View, reading: Reading, now: int, item: Batch) -> Report:
        if not self._settings.seen:
            raise UsageError("the job keeps no membership filter: give it --seen N")
        return self._head("seen", view, reading, now) | {
            **self._type.show(item.items()[0]),
            "seen": bool(reading.answers._filter()._seen(item)[0]),
            "false_positive_rate": reading.answers.false_positive_rate,
        }

    def range(self, view: View, reading: Reading, now: int, span: tuple[int, int]) -> Report:
        head = self._head("range", view, reading, now)
        return head | {"confidence": self._confidence} | self._range(reading, *span)

    def quantile(self, view: View, reading: Reading, now: int, share: float) -> Report:
        self._need_order()
        head = self._head("quantile", view, reading, now)
        return head | {"confidence": self._confidence} | self._quantile(reading, share)

    @property
    def _confidence(self) -> float:
        return float(1 - Fraction(str(self._settings.delta)))

    def _grouped(self, view: View, reading: Reading, top: int | None, phi: float) -> GroupReporter:
        asked = phi or self._settings.phi, self._settings.top if top is None else top
        return GroupReporter(reading.summary, self._type, *asked, missing=bool(view.missing))

    def _need_order(self) -> None:
        if self._type.name == "text":
            raise UsageError("ranges and quantiles need a job with --item-type int or ipv4")

    def _range(self, reading: Reading, low: int, high: int) -> Report:
        asked = {"from": self._type.show_key(low), "to": self._type.show_key(high)}
        if not reading.answers.strict:
            return asked | _unanswered(_NOT_STRICT, "estimate", "lower", "upper", "error")
        return asked | reading.answers.range_sum(low, high)._asdict()

    def _quantile(self, reading: Reading, share: float) -> Report:
        found = reading.answers.quantile(share) if reading.answers.strict else None
        if found is None:
            note = "the total is zero" if reading.answers.strict else _NOT_STRICT
            return {"q": share} | _unanswered(note, "item", "lower", "upper", "rank_error")
        item, lower, upper = map(self._type.show_key, found[:3])
        return {"q": share, "item": item, "lower": lower, "upper": upper, "rank_error": found[3]}

    def _name(self, item: str | int) -> Report:
        if isinstance(item, int):
            return {"item": self._type.show_key(item)}
        return self._type.show(item.encode(errors="surrogateescape"))

    def _entry(self, row: Estimate) -> Report:
        bounds = {"estimate": row.estimate, "lower": row.lower, "upper": row.upper}
        return self._name(row.item) | bounds

    def _head(self, kind: str, view: View, reading: Reading, now: int) -> Report:
        span, summary, manifests = reading.span, reading.summary, view.manifests
        said = view.coverage["notices"]
        return {
            "schema": SCHEMA,
            "kind": kind,
            "job": self._settings.job_name,
            **({"count": self._settings.count} if self._settings.count else {}),
            "emitted_at": show_time(now),
            "window": {
                "name": span.name,
                "start": None if span.start is None else show_time(span.start),
                "end": None if span.end is None else show_time(span.end),
                "closed": span.revision is not None,
                "revision": span.revision or 0,
                **_local_days(view, span),
            },
            "start_offsets": {str(p): m.start_offset for p, m in manifests.items()},
            "offsets": {str(p): m.next_offset for p, m in manifests.items()},
            "updates": summary.updates,
            "inserted": summary.inserted,
            "deleted": summary.deleted,
            "total": summary.total,
            **view.coverage,
            "notices": said
            if span.start is None
            else of_window(said, manifests.values(), span.start),
            "strict": bool(reading.answers.strict),
        }


def reporters_of(settings: ReportSettings) -> dict[str, Reporter]:
    found = {}
    for name, count in settings.counts.items():
        with naming(name):
            found[name] = Reporter(count)
    return found


def _noting(report: Report, judge: Callable[[Report], Iterable[Notice]]) -> Report:
    return report | {"notices": [*report["notices"], *(each._asdict() for each in judge(report))]}


def _local_days(view: View, span: Span) -> Report:
    settings = view.settings
    local = settings.by_day or any(
        window.name == span.name and settings.is_local(window) for window in settings.window
    )
    if not local or span.start is None or span.end is None:
        return {}
    if not (dates := view.calendar.dates(span.start, span.end)):
        return {}
    return {"days": {"zone": view.rules.zone, "first": str(dates[0]), "last": str(dates[1])}}


def _heavy(row: Estimate, threshold: int) -> str:
    return "yes" if row.lower >= threshold else "maybe" if row.upper >= threshold else "no"


def _unanswered(note: str, *fields: str) -> Report:
    return dict.fromkeys(fields) | {"note": note}
