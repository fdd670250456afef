"""`hitters compare`."""

import json
import logging
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import click
from rich.table import Column, Table

from processor.cli.help import Sectioned
from processor.cli.options import count_option, single_option, with_settings
from processor.cli.output.plot import check_plot, draw
from processor.cli.output.tables import console
from processor.cli.source import InputFiles
from processor.compare.advice import Advice, Need, advise, needs
from processor.compare.contest import Score, contest
from processor.compare.truth import ExactCounts
from processor.settings import Settings, values
from processor.sketches.batch import Batch

_BUDGETS = tuple(5 * 8 * width for width in (64, 256, 1024, 4096, 16384))


@click.command(cls=Sectioned)
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--bytes",
    "budgets",
    type=click.IntRange(1000, 10**9),
    multiple=True,
    help="A size to compare at. Repeatable. Default: five, from 2,560 to 655,360.",
)
@single_option(
    "--error",
    type=click.IntRange(1),
    help="The absolute error that you can accept. Default: 0.1% of the sum of all |delta|.",
)
@single_option("--plot", type=Path, metavar="FILE.png", help="Also draw the errors.")
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON.")
@count_option("Which count of the settings file, if it has several.")
@with_settings("fields", "files", also=("delta", "seed", "phi", "top"))
def compare(
    settings: Settings,
    files: tuple[str, ...],
    budgets: tuple[int, ...],
    error: int | None,
    plot: Path | None,
    as_json: bool,
    count_name: str | None,
) -> None:
    """Hold each structure against exact counts of your data, and find its settings.

    \b
    Examples:
      hitters compare book.txt --format words --plot errors.png
      hitters compare sales.csv --item product --sum quantity --error 50
    """
    settings = settings.one(count_name)
    if settings.per:
        logging.getLogger(__name__).warning("--per: the groups are compared as one stream")
    if plot:
        check_plot(plot)
    source = InputFiles(settings, files)

    def batches() -> Iterator[Batch]:
        for updates in source.updates(timed=False):
            yield updates.batch

    with tempfile.TemporaryFile() as spool:
        truth = ExactCounts(batches(), spool)
        error = error or -(-truth.weight // 1000)
        sizes = sorted(set(budgets or _BUDGETS))
        scores = list(contest(truth, sizes, settings.top, settings.seed, time.perf_counter))
        advice = advise(truth, error, settings.delta, settings.phi, settings.top)
    costs = needs(truth, error, settings.delta)
    if plot:
        draw(scores, plot)
    if as_json:
        stream = {name: getattr(truth, name) for name in ("updates", "l1", "l2", "strict")}
        shown = stream | {"distinct": len(truth.items), "error": error}
        shown["scores"], shown["needs"] = ([row._asdict() for row in r] for r in (scores, costs))
        click.echo(json.dumps(shown | {"advice": advice._asdict()}))
    else:
        _show_scores(truth, scores, settings.top)
        _show_needs(costs, error, settings.delta)
        _show_advice(truth, advice, settings)
    source.conclude()


def _table(heads: tuple[str, ...], texts: int, rows: Iterable[Iterable[str]]) -> None:
    columns = (Column(h, justify="left" if n < texts else "right") for n, h in enumerate(heads))
    table = Table(*columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    console().print(table, "")


def _show_scores(truth: ExactCounts, scores: list[Score], top: int) -> None:
    click.echo(
        f"{truth.updates:,} updates of {len(truth.items):,} distinct items; "
        f"‖f‖₁ = {truth.l1:,}, ‖f‖₂ = {truth.l2:,.0f}\n"
    )
    rows = (
        (name, f"{size:,}", f"{mean:,.2f}", f"{worst:,.0f}", f"{recall:.0%}", f"{speed:,.0f}")
        for name, size, mean, worst, recall, speed in scores
    )
    heads = ("structure", "bytes", "mean error", "worst error", f"top {top} found", "ns/update")
    _table(heads, 1, rows)


def _show_needs(costs: list[Need], error: int, delta: float) -> None:
    click.echo(f'For an error of at most {error:,} ("probably" is {1 - delta:.6g} for each item):')
    rows = (
        (name, guarantee, "none: counts are negative" if size is None else values.show_size(size))
        for name, guarantee, size in costs
    )
    _table(("structure", "guarantee", "needs"), 2, rows)


def _show_advice(truth: ExactCounts, advice: Advice, settings: Settings) -> None:
    click.echo(
        f"With the settings below, a summary takes {values.show_size(advice.bytes)} and its bounds "
        f"are never more than {advice.guaranteed_error:,} apart.\nOn this data they were at most "
        f"{advice.widest_gap:,} apart, no unlisted item could exceed {advice.unlisted_upper:,}, "
        f"and the list was {'complete' if advice.complete else 'not complete'}."
    )
    if truth.deleted and truth.strict:
        click.echo("No count ends below zero. If none ever dips there, add --nonnegative.")
    click.echo(f"\n--epsilon {advice.epsilon:g} --delta {settings.delta:g} --phi {settings.phi:g}")
