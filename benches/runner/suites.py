"""What is compared: suites, their models and their solvers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

# The key=value pairs that the client prints.
Figures = Mapping[str, float]


@dataclass(frozen=True)
class Solver:
    """A row of a table. Solvers run with one rank a core, or, if threaded, with one rank on all the cores."""

    label: str
    options: str
    ours: bool = False
    threaded: bool = False
    memory_baseline: bool = False


@dataclass(frozen=True)
class Case:
    """A model, its default size, and options that every solver gets on it."""

    model: str
    dofs: int
    options: str = ""


@dataclass(frozen=True)
class Suite:
    """Every solver runs on every case. `count` names the figure shown beside the time; `flaw` judges an answer."""

    cases: tuple[Case, ...]
    solvers: tuple[Solver, ...]
    count: str
    baseline: str
    flaw: Callable[[Solver, Figures], str | None]


def statics_flaw(solver: Solver, figures: Figures) -> str | None:
    """Why a linear solve does not count, if it does not."""
    if figures["reason"] <= 0:
        return f"diverged, reason {figures['reason']:.0f}"
    # PETSc's CG stops on its recurrence's residual, which drifts from the true one: that must not disqualify a peer.
    if not figures["residual"] <= (1e-6 if solver.ours else 2e-6):
        return f"residual {figures['residual']:.1e}"
    return None


CG = "-ksp_type cg -ksp_norm_type unpreconditioned"
GAMG = f"{CG} -pc_type gamg"

SUITES = {
    "statics": Suite(
        cases=tuple(Case(model, 300_000) for model in ("conrod", "frame", "frame10", "block")),
        solvers=(
            Solver("GAMG", GAMG, memory_baseline=True),
            Solver(
                "GAMG, tuned", f"{GAMG} -pc_gamg_threshold 0.01 -pc_gamg_coarse_eq_limit 1000", memory_baseline=True
            ),
            Solver("ML", f"{CG} -pc_type ml"),
            Solver("MUMPS", "-ksp_type preonly -pc_type cholesky -pc_factor_mat_solver_type mumps"),
            Solver("CGCG", "-ksp_type cgcg -ksp_view", ours=True),
            Solver("CGCG, threads", "-ksp_type cgcg -ksp_view", ours=True, threaded=True),
        ),
        count="iterations",
        baseline="GAMG",
        flaw=statics_flaw,
    ),
}
