"""K x = λ M x: MLMS against shift-and-invert Krylov-Schur and spectrum slicing."""

from collections.abc import Sequence
from pathlib import Path

from . import spectrum
from .case import Case, Comparison, Solver
from .client import Client, Outcome, Run
from .table import table

SINVERT = "-modes -st_type sinvert -st_ksp_type preonly -st_pc_type cholesky -st_pc_factor_mat_solver_type mumps"

# The frequency errors that count as right: at the default tolerance, and in the fast setting.
FULL_ERROR, FAST_ERROR = 1e-6, 1e-3


def our_solvers(count: int) -> dict[Solver, float]:
    """Each with the frequency error that it may have."""
    full = f"-modes -eps_type mlms -eps_nev {count}"
    fast = f"{full} -eps_mlms_frequency_error {FAST_ERROR}"
    return {
        Solver("MLMS", full, ours=True): FULL_ERROR,
        Solver("MLMS, threads", full, ours=True, threaded=True): FULL_ERROR,
        Solver("MLMS to 0.1 %", fast, ours=True): FAST_ERROR,
        Solver("MLMS to 0.1 %, threads", fast, ours=True, threaded=True): FAST_ERROR,
    }


def peers(values: Sequence[float], ranks: int) -> tuple[Solver, Solver]:
    """Krylov-Schur and slicing, aimed at `values`. Neither may factor on an eigenvalue."""
    low = -1e-3 * values[-1] if spectrum.rigid_motions(values) else 0
    top = values[-1] * (1 + 10 * FULL_ERROR)
    slicing = f"-eps_interval {low},{top} -eps_krylovschur_partitions {ranks} -st_mat_mumps_icntl_13 1"
    return (
        Solver("Krylov-Schur", f"{SINVERT} -eps_nev {len(values)} -eps_target {low}"),
        Solver("Slicing", f"{SINVERT} {slicing}", memory_baseline=True),
    )


def compare(client: Client, case: Case, folder: Path) -> Comparison:
    """Runs ours first, since slicing must be told where the wanted modes end."""

    def best(solver: Solver, count: int) -> Outcome:
        return client.best(folder, solver, lambda _, run: spectrum.flaw(run, count, exactly=solver.ours))

    bounds = our_solvers(case.modes)
    ours = {solver: best(solver, case.modes) for solver in bounds}
    first, survey = next(iter(ours.items()))
    if isinstance(survey, str):
        return Comparison(f"{first.label}: {survey}.", passed=False)
    krylov, slicing = peers(survey.values, client.machine.cores)
    # Too few modes in the interval would be our fault, so slicing's count is judged below.
    outcomes = {krylov: best(krylov, case.modes), slicing: best(slicing, 0), **ours}
    runs = {solver: outcome for solver, outcome in outcomes.items() if isinstance(outcome, Run)}
    if slicing in runs and len(runs[slicing].values) < case.modes:
        return Comparison(f"Slicing finds {len(runs[slicing].values)} modes where MLMS has {case.modes}.", passed=False)

    # Of the runs at full accuracy, slicing is both independent of ours and complete by its Sturm counts.
    reference = next(solver for solver in (slicing, krylov, first) if solver in runs)
    exact = runs[reference].values[: case.modes]

    def error(run: Run) -> float:
        return spectrum.frequency_error(run.values, exact)

    wrong = [solver for solver, bound in bounds.items() if solver not in runs or not error(runs[solver]) <= bound]
    lines = [
        table(outcomes, "modes", "slicing", {"Frequency error": lambda run: f"{error(run):.1e}"}),
        f"The frequency error is the largest relative one of an elastic mode, against the row {reference.label}.",
        *(f"**{solver.label} gives no answer within {bounds[solver]:g}.**" for solver in wrong),
    ]
    return Comparison("\n\n".join(lines), passed=not wrong)
