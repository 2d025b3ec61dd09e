"""Turns the outcomes on one model into a Markdown table."""

from collections.abc import Mapping

from .client import Outcome
from .suites import Figures, Solver, Suite


def bandwidth_share(figures: Figures, bandwidth: float) -> str:
    """The bytes that an iteration moves in a second, over those that the machine can read."""
    iterating = figures["seconds"] - figures.get("setup", 0)
    if "traffic_mb" not in figures or iterating <= 0:
        return ""
    return f"{figures['traffic_mb'] * 1e6 * figures['iterations'] / iterating / bandwidth:.0%}"


def ratio(numerator: float | None, denominator: float | None) -> str:
    """Empty where there is nothing to compare with."""
    return f"{numerator / denominator:.2f}" if numerator and denominator else ""


def markdown(rows: list[list[str]]) -> str:
    """The first row is the header. Columns after the first are aligned right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    padded = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in (rows[0], rule, *rows[1:]))
    return "\n".join(f"| {' | '.join(row)} |" for row in padded)


def table(suite: Suite, outcomes: Mapping[Solver, Outcome], bandwidth: float) -> str:
    """Speed is relative to the fastest peer, and memory to the leanest setting of the suite's baseline."""
    solved = {solver: outcome for solver, outcome in outcomes.items() if not isinstance(outcome, str)}
    fastest = min((figures["seconds"] for solver, figures in solved.items() if not solver.ours), default=None)
    leanest = min((figures["peak_mb"] for solver, figures in solved.items() if solver.memory_baseline), default=None)

    header = ["Solver", "Seconds", suite.count.capitalize(), "Peak MB"]
    header += ["Speed / fastest peer", f"Memory / {suite.baseline}", "Bandwidth used"]
    rows = [header]
    for solver, outcome in outcomes.items():
        if isinstance(outcome, str):
            cells = [outcome] + [""] * (len(header) - 2)
        else:
            cells = [
                f"{outcome['seconds']:.2f}",
                f"{outcome[suite.count]:.0f}",
                f"{outcome['peak_mb']:.0f}",
                ratio(fastest, outcome["seconds"]),
                ratio(outcome["peak_mb"], leanest),
                bandwidth_share(outcome, bandwidth),
            ]
        rows.append([solver.label, *cells])
    return markdown(rows)
