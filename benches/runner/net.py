"""The ring net: block SOR against dense elimination, point SOR and sparse Cholesky, on one core."""

from dataclasses import replace
from pathlib import Path

from .cache import unknowns
from .case import Case, Comparison, Solver
from .client import Client, Outcome, Run
from .statics import CG, flaw
from .table import markdown, ratio

RINGS = (3, 4, 5, 6, 8, 10, 12)
LARGEST_DENSE = 5000
OMEGAS = (1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8)

REPEATED = "-repeat_for 0.1"
CHOLESKY = "-ksp_type preonly -pc_type cholesky"
RICHARDSON = "-ksp_type richardson -ksp_norm_type unpreconditioned"
# With a scale of exactly 1, PETSc runs all the sweeps that it may without testing for convergence.
POINT_SOR = f"{RICHARDSON} -ksp_richardson_scale 0.999999999 -pc_type sor -pc_sor_forward"
SYMSOR = "-hints coordinates -pc_type symsor -pc_symsor_threads 1"

DENSE = Solver("Dense elimination", f"{CHOLESKY} -mat_type dense")
SOLVERS = (
    Solver("Sparse Cholesky", f"{CHOLESKY} -pc_factor_mat_ordering_type nd"),
    Solver("Block SOR", f"{RICHARDSON} {SYMSOR} -pc_symsor_sweep forward", ours=True),
    Solver("Block SOR, CG", f"{CG} {SYMSOR} -pc_symsor_local yes", ours=True),
    Solver("Blocks of D4 (default)", f"{CG} {SYMSOR}", ours=True),
)


def best_point_sor(client: Client, folder: Path) -> Solver:
    """Point SOR with the relaxation factor that takes the fewest sweeps. The search is not timed."""

    def sweeps(solver: Solver) -> float:
        outcome = replace(client, repeat=1).best(folder, solver, flaw)
        return outcome.figures["iterations"] if isinstance(outcome, Run) else float("inf")

    return min(
        (Solver(f"Point SOR, ω = {omega}", f"{POINT_SOR} -pc_sor_omega {omega}") for omega in OMEGAS), key=sweeps
    )


def cells(outcome: Outcome, dense: Outcome) -> list[str]:
    """A row of the table, without its label."""
    if isinstance(outcome, str):
        return [outcome, "", "", "", ""]
    figures = outcome.figures
    return [
        f"{1e3 * figures['seconds']:.3f}",
        f"{1e3 * figures['further']:.3f}",
        f"{figures['iterations']:.0f}",
        f"{1e3 * figures.get('storage_mb', figures['factor_mb']):.0f}",
        ratio(dense.figures["seconds"] if isinstance(dense, Run) else None, figures["seconds"]),
    ]


def compare(client: Client, _case: Case, folder: Path) -> Comparison:
    """Every solver, to a true residual of 1e-6."""
    client = replace(client, machine=replace(client.machine, cores=1))

    def run(solver: Solver) -> Outcome:
        return client.best(folder, replace(solver, options=f"{solver.options} {REPEATED}"), flaw)

    outcomes = {DENSE: run(DENSE) if unknowns(folder) <= LARGEST_DENSE else "too large"}
    outcomes |= {solver: run(solver) for solver in (best_point_sor(client, folder), *SOLVERS)}
    rows = [["Solver", "Set-up and solve, ms", "Further solve, ms", "Iterations", "kB beside K", "Speed / dense"]]
    rows += [[solver.label, *cells(outcome, outcomes[DENSE])] for solver, outcome in outcomes.items()]
    failed = any(solver.ours and isinstance(outcome, str) for solver, outcome in outcomes.items())
    return Comparison(f"{markdown(rows)}\n\nOne rank and one thread.", passed=not failed)
