"""What reports list."""

from dataclasses import dataclass

from processor.errors import UsageError
from processor.settings import values
from processor.settings.cluster import JobSettings
from processor.settings.declaration import setting
from processor.settings.sketch import SketchSettings


@dataclass(frozen=True)
class ReportSettings(SketchSettings, JobSettings):
    # fmt: off
    phi: float = setting(
        "report", "SHARE", values.number(1e-9, 1), "A heavy hitter's share of the total.", "0.01")
    top: int = setting(
        "report", "N", values.integer(0, 10_000), "The least number of items listed.", "20")
    top_groups: int | None = setting(
        "report", "N", values.integer(1, 1 << 20),
        "How many groups of --per are listed. Default: all that are kept.")
    watch: tuple[str, ...] = setting(
        "report", "ITEM", str, "An item of the frequency report.", repeat=True)
    watch_file: str | None = setting(
        "report", "FILE", str, "A file of items to watch, one on each line.")
    range: tuple[str, ...] = setting(
        "report", "FROM..TO", str.strip,
        "A range to sum in the frequency report, both ends included; for ipv4 also a CIDR block.",
        repeat=True, commas=True)
    quantile: tuple[float, ...] = setting(
        "report", "Q", values.number(0, 1), "A quantile for the frequency report, from 0 to 1.",
        repeat=True, commas=True)
    nonnegative: bool = setting(
        "report", "", values.boolean,
        "Promise that no item's count within a partition ever goes below zero.", "false")
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.range or self.quantile) and self.item_type == "text":
            raise UsageError("ranges and quantiles need ordered items: --item-type int or ipv4")
