"""K u = f by a factorisation: our direct solver against MUMPS, and against PARDISO where MKL is installed."""

import sys
from pathlib import Path

from .case import Case, Comparison, Solver
from .client import Client
from .statics import MUMPS, flaw
from .table import table

DIRECT = "-ksp_type preonly -pc_type cholesky -pc_factor_mat_solver_type modalith"
PARDISO = (sys.executable, str(Path(__file__).parents[1] / "pardiso.py"))

SOLVERS = (
    Solver("MUMPS", MUMPS, memory_baseline=True),
    Solver("PARDISO, threads", "", threaded=True, program=PARDISO),
    Solver("Direct", DIRECT, ours=True),
    Solver("Direct, threads", DIRECT, ours=True, threaded=True),
)


def compare(client: Client, _case: Case, folder: Path) -> Comparison:
    """Ordering, factorisation and one solve."""
    outcomes = {solver: client.best(folder, solver, flaw) for solver in SOLVERS}
    return Comparison(
        table(outcomes, "iterations", "MUMPS", {"Residual": lambda run: f"{run.figures['residual']:.1e}"}),
        passed=not any(solver.ours and isinstance(outcome, str) for solver, outcome in outcomes.items()),
    )
