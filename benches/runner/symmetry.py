"""K u = f on a structure that repeats about an axis: symsor against algebraic multigrid and a direct solver."""

from pathlib import Path

from .case import Case, Comparison, Solver
from .client import Client
from .statics import CG, GAMG, MUMPS, TUNED_GAMG, flaw
from .table import table

SYMSOR = f"-hints coordinates {CG} -pc_type symsor"

SOLVERS = (
    Solver("GAMG", GAMG),
    Solver("GAMG, tuned", TUNED_GAMG),
    Solver("MUMPS", MUMPS, memory_baseline=True),
    Solver("SymSOR", SYMSOR, ours=True),
    Solver("SymSOR, threads", SYMSOR, ours=True, threaded=True),
)


def compare(client: Client, _case: Case, folder: Path) -> Comparison:
    """Every solver, to a true residual of 1e-6. GAMG gets the rigid motions, and symsor the coordinates too."""
    outcomes = {solver: client.best(folder, solver, flaw) for solver in SOLVERS}
    return Comparison(
        table(outcomes, "iterations", "MUMPS", {}),
        passed=not any(solver.ours and isinstance(outcome, str) for solver, outcome in outcomes.items()),
    )
