"""The row of totals that spreadsheets and reports put last. Counted, it would be the top item."""

import re

from processor.files.messages import note
from processor.formats.rejection import Reject, quoted
from processor.plan.updates import Updates

# As spreadsheets label it in their languages, perhaps with a word before or after it.
_WORD = re.compile(
    r"""total(?:s|e|es|t|summa)?|totaux|sum(?:me|ma|a)?|somme|soma
    |(?:ins)?gesamt(?:ergebnis|summe|betrag)?
    |ergebnis|(?:eind)?totaal|razem|celkem|součet|yhteensä|toplam|(?:vég)?összeg|összesen|итого?|всего
    |合计|合計|总计|總計|総計|총?합계""",
    re.IGNORECASE | re.VERBOSE,
)
_LABEL = re.compile(
    rf"""\W*(?:(?:grand|sub|overall|genel|общий|celkový)[ -]?)?(?:{_WORD.pattern})
    (?:\ (?:g[ée]n[ée]ral|geral|complessivo|result|końcowa|\(.{{0,20}}\)))?\W*""",
    _WORD.flags,
)


def may_have_label(row: str) -> bool:
    """By the row's text, which spares splitting it. Other letters may yet have to be composed."""
    return not row.isascii() or bool(_WORD.search(row))


def label_of(cells: list[str]) -> str | None:
    return next((cell for cell in cells if len(cell) < 60 and _LABEL.fullmatch(cell)), None)


class Totals:
    """Keeps the sum of the rows so far."""

    def __init__(self, name: str, weighted: bool) -> None:
        self._name, self._weighted = name, weighted
        self._rows = self._sum = 0
        self._last = (0, 0)  # line and delta

    def add(self, updates: Updates) -> Updates:
        if len(updates.sources):
            inserted, deleted = updates.batch.weights
            self._rows, self._sum = (
                self._rows + len(updates.sources),
                self._sum + inserted - deleted,
            )
            self._last = int(updates.sources[-1]), int(updates.batch.deltas[-1])
        return updates

    def judge(self, last: Updates, cells: list[str]) -> Updates:
        """A label alone does not make the totals: Total is also a company."""
        if not len(last.sources) or self._rows < 2:
            return last
        label = label_of(cells)
        has_gaps = not all(cells) and label == next(filter(None, cells))
        if not has_gaps and not (self._weighted and last.batch.deltas[0] == self._sum):
            return last
        detail = f"the last row, {quoted(label)}, looks like the totals of the rows above it"
        return last.without([Reject(int(last.sources[0]), "total_row", detail)])

    def conclude(self) -> None:
        """For a last row without a known label."""
        line, delta = self._last
        if self._weighted and self._rows > 2 and delta and 2 * delta == self._sum:
            cause = "the last row holds the sum of those above it, and is counted like them"
            note(self._name, line, f"{cause}. If it is a row of totals, take it out")
