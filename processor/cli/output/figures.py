"""A bounded count as cells of a table: one number where it is exact, and its bounds where not."""

from collections.abc import Iterable, Mapping
from typing import Any

Row = Mapping[str, Any]


def count_columns(rows: Iterable[Row], estimated: bool = True) -> dict[str, str]:
    """Each column's head, and the field that it shows.

    Unless the counts are `estimated`, the estimate is only what a table has seen of an item.
    That can be far below its count, and says no more than the bounds do.
    """
    if all(row["lower"] == row["upper"] for row in rows):
        return {"count": "lower"}
    return {name: name for name in ("estimate", "lower", "upper")[not estimated :]}


def numbers(row: Row, columns: Mapping[str, str]) -> list[str]:
    return [f"{row[field]:,}" for field in columns.values()]


def exactly(total: int) -> Row:
    return {"lower": total, "upper": total}


def share(row: Row, total: Row) -> str:
    """One figure only if it holds for any count within the bounds, to its last digit or so."""
    if total["lower"] <= 0:
        return ""
    shares = [row[end] / total[other] for end in ("lower", "upper") for other in ("lower", "upper")]
    least, most = min(shares), max(shares)
    if most - least < 0.001:
        return f"{(least + most) / 2:.1%}"
    return f"{100 * least:.1f}-{most:.1%}" if least >= 0 else f"{least:.1%} to {most:.1%}"


def in_brief(row: Row, field: str) -> str:
    """Where a table has room for one cell."""
    slack = max(row["upper"] - row[field], row[field] - row["lower"])
    if 10 * slack > abs(row[field]):
        return f"{row['lower']:,} to {row['upper']:,}"
    return f"{row[field]:,}" + f"±{slack:,}" * bool(slack)
