"""The plain synthesis: its frequency error, and its own estimate of that, against the cut-off ratio."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from . import spectrum
from .case import Case, Comparison, Solver
from .client import Client, Outcome
from .table import markdown

RATIOS = (1, 1.5, 2, 3, 5, 10)
LEAST_MODES = (10, 30)
LEVELS = 5


def cells(outcome: Outcome, exact: Sequence[float]) -> list[str] | str:
    """The error and the estimate, or what is wrong. A Rayleigh-Ritz value is never below the exact one."""
    if isinstance(outcome, str):
        return outcome
    for mode, (value, truth) in enumerate(zip(outcome.values, exact, strict=True), 1):
        if not value >= truth - spectrum.RIGID * exact[-1]:
            return f"mode {mode} below the exact value"
    estimate = max(outcome.estimates[spectrum.rigid_motions(exact) :], default=0)
    return [f"{100 * error:.3f} %" for error in (spectrum.frequency_error(outcome.values, exact), estimate)]


def compare(client: Client, case: Case, folder: Path) -> Comparison:
    """One rank throughout, so that the tree does not depend on the machine and PETSc's own LU gives the truth."""

    def solve(options: str, *, ours: bool) -> Outcome:
        solver = Solver("", f"-modes -eps_nev {case.modes} {options}", ours=ours, threaded=True)
        return replace(client, repeat=1).best(
            folder, solver, lambda _, run: spectrum.flaw(run, case.modes, exactly=ours)
        )

    synthesis = f"-eps_type mlms -eps_mlms_refine 0 -eps_mlms_levels {LEVELS}"
    outcomes = {
        (ratio, least): solve(f"{synthesis} -eps_mlms_cutoff_ratio {ratio} -eps_mlms_min_modes {least}", ours=True)
        for ratio in RATIOS
        for least in LEAST_MODES
    }
    finest = outcomes[RATIOS[-1], LEAST_MODES[-1]]
    if isinstance(finest, str):
        return Comparison(f"MLMS: {finest}.", passed=False)
    truth = solve(f"-st_type sinvert -eps_target {-0.01 * finest.values[-1]} -eps_tol 1e-12", ours=False)
    if isinstance(truth, str):
        return Comparison(f"Krylov-Schur, for the exact values: {truth}.", passed=False)

    results = {key: cells(outcome, truth.values[: case.modes]) for key, outcome in outcomes.items()}
    rows = [["Cut-off ratio", *(f"{what}, {least} modes" for least in LEAST_MODES for what in ("Error", "Estimate"))]]
    for ratio in RATIOS:
        rows.append([f"{ratio:g}"])
        for result in (results[ratio, least] for least in LEAST_MODES):
            rows[-1] += [result, ""] if isinstance(result, str) else result
    caption = (
        f"The largest frequency error of an elastic mode, unrefined, with {LEVELS} levels of separators. "
        "The columns name the least modes that a substructure keeps."
    )
    return Comparison(f"{markdown(rows)}\n\n{caption}", not any(isinstance(cell, str) for cell in results.values()))
