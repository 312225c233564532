"""One line of a benchmark's report."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple


class Result(NamedTuple):
    measure: str
    figures: str
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: "met", False: "MISSED", None: ""}[self.met]
        return f"| {self.measure} | {self.figures} | {self.target} | {verdict} |"


def percentile(values: Sequence[float], percent: int) -> float:
    return statistics.quantiles(values, n=100, method="inclusive")[percent - 1]
