"""Turns the outcomes on one model into a Markdown table."""

from collections.abc import Callable, Mapping

from .case import Solver
from .client import Outcome, Run


def ratio(numerator: float | None, denominator: float | None) -> str:
    """Empty where there is nothing to compare with."""
    return f"{numerator / denominator:.2f}" if numerator and denominator else ""


def markdown(rows: list[list[str]]) -> str:
    """The first row is the header. Columns after the first are aligned right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    padded = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in (rows[0], rule, *rows[1:]))
    return "\n".join(f"| {' | '.join(row)} |" for row in padded)


def table(
    outcomes: Mapping[Solver, Outcome], count: str, baseline: str, more: Mapping[str, Callable[[Run], str]]
) -> str:
    """Speed is relative to the fastest peer, and memory to the leanest setting of the baseline.

    `count` names the figure beside the time, and `more` gives the last columns.
    """
    solved = {solver: outcome.figures for solver, outcome in outcomes.items() if isinstance(outcome, Run)}
    fastest = min((figures["seconds"] for solver, figures in solved.items() if not solver.ours), default=None)
    leanest = min((figures["peak_mb"] for solver, figures in solved.items() if solver.memory_baseline), default=None)

    header = ["Solver", "Seconds", count.capitalize(), "Peak MB", "Speed / fastest peer", f"Memory / {baseline}", *more]
    rows = [header]
    for solver, outcome in outcomes.items():
        if isinstance(outcome, str):
            cells = [outcome] + [""] * (len(header) - 2)
        else:
            figures = outcome.figures
            cells = [
                f"{figures['seconds']:.2f}",
                f"{figures[count]:.0f}",
                f"{figures['peak_mb']:.0f}",
                ratio(fastest, figures["seconds"]),
                ratio(figures["peak_mb"], leanest),
                *(cell(outcome) for cell in more.values()),
            ]
        rows.append([solver.label, *cells])
    return markdown(rows)
