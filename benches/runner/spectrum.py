"""Judges computed eigenvalues, which are in ascending order."""

import math
from collections.abc import Sequence

from .client import Run

# An eigenvalue below this share of the highest is zero to rounding.
RIGID = 1e-9


def flaw(run: Run, count: int, *, exactly: bool) -> str | None:
    """Why a run's pairs do not count, whatever their accuracy, if they do not."""
    if run.figures.get("reason", 1) <= 0:
        return f"diverged, reason {run.figures['reason']:.0f}"
    if len(run.values) < count or (exactly and len(run.values) > count):
        return f"{len(run.values)} modes"
    for figure in ("rayleigh", "overlap"):
        if not run.figures[figure] <= 1e-4:
            return f"{figure} {run.figures[figure]:.1e}"
    return None


def rigid_motions(values: Sequence[float]) -> int:
    """How many of the values are zero."""
    return sum(value < RIGID * values[-1] for value in values)


def frequency_error(values: Sequence[float], exact: Sequence[float]) -> float:
    """The largest relative error among the frequencies of the elastic modes in `exact`."""
    elastic = range(rigid_motions(exact), len(exact))
    return max((abs(math.sqrt(max(values[i], 0) / exact[i]) - 1) for i in elastic), default=0)
