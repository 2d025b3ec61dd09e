"""K u = f: CGCG against algebraic multigrid and a direct solver."""

from pathlib import Path

from .case import Case, Comparison, Solver
from .client import Client, Run
from .table import table

CG = "-ksp_type cg -ksp_norm_type unpreconditioned"
GAMG = f"{CG} -pc_type gamg"
TUNED_GAMG = f"{GAMG} -pc_gamg_threshold 0.01 -pc_gamg_coarse_eq_limit 1000"
MUMPS = "-ksp_type preonly -pc_type cholesky -pc_factor_mat_solver_type mumps"

SOLVERS = (
    Solver("GAMG", GAMG, memory_baseline=True),
    Solver("GAMG, tuned", TUNED_GAMG, memory_baseline=True),
    Solver("ML", f"{CG} -pc_type ml"),
    Solver("MUMPS", MUMPS),
    Solver("CGCG", "-ksp_type cgcg -ksp_view", ours=True),
    Solver("CGCG, threads", "-ksp_type cgcg -ksp_view", ours=True, threaded=True),
)


def flaw(solver: Solver, run: Run) -> str | None:
    """Why a linear solve does not count, if it does not."""
    if run.figures["reason"] <= 0:
        return f"diverged, reason {run.figures['reason']:.0f}"
    # PETSc's CG stops on its recurrence's residual, which drifts from the true one: that must not disqualify a peer.
    if not run.figures["residual"] <= (1e-6 if solver.ours else 2e-6):
        return f"residual {run.figures['residual']:.1e}"
    return None


def bandwidth_share(run: Run, bandwidth: float) -> str:
    """The bytes that an iteration moves in a second, over those that the machine can read."""
    figures = run.figures
    iterating = figures["seconds"] - figures.get("setup", 0)
    if "traffic_mb" not in figures or iterating <= 0:
        return ""
    return f"{figures['traffic_mb'] * 1e6 * figures['iterations'] / iterating / bandwidth:.0%}"


def compare(client: Client, _case: Case, folder: Path) -> Comparison:
    """Every solver, to a true residual of 1e-6."""
    outcomes = {solver: client.best(folder, solver, flaw) for solver in SOLVERS}
    return Comparison(
        table(outcomes, "iterations", "GAMG", {"Bandwidth used": lambda run: bandwidth_share(run, client.bandwidth)}),
        passed=not any(solver.ours and isinstance(outcome, str) for solver, outcome in outcomes.items()),
    )
