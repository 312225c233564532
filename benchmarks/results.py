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


def against_mavproxy(measure: str, form: str, own: float, theirs: float, *, at_most: float) -> Result:
    figures = f"{form.format(own)}; MAVProxy {form.format(theirs)}: {own / theirs:.2f} times"
    return Result(measure, figures, f"at most {at_most:g} times", own <= at_most * theirs)


def percentile(values: Sequence[float], percent: int) -> float:
    return statistics.quantiles(values, n=100, method="inclusive")[percent - 1]
