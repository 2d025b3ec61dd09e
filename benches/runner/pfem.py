"""Matrix-free operators on the cube: products against libCEED, and a Poisson solve against assembly and GAMG."""

import os
import re
from dataclasses import replace
from pathlib import Path

from .case import Case, Comparison
from .client import Client
from .statics import GAMG
from .table import markdown, ratio

# Names a program `PEER CELLS DEGREE BACKEND` that times libCEED's Laplacian, and prints mdofs=.
CEED = "MODALITH_CEED"
BACKENDS = ("/cpu/self/avx/blocked", "/cpu/self/opt/blocked")
BASES = ("legendre", "lobatto")


def figures(client: Client, command: list[str], cores: int, *, threaded: bool) -> dict[str, float]:
    """The key=value pairs of the best run, and the storage in the view."""

    def once() -> dict[str, float]:
        result = replace(client.machine, cores=cores).run(command, threaded=threaded, time_limit=client.time_limit)
        result.check_returncode()
        pairs = re.findall(r"(\w+)(?:=|(?<=storage): )(\d\S*)", result.stdout)
        return {key: float(value) for key, value in pairs}

    return min((once() for _ in range(client.repeat)), key=lambda run: run.get("seconds") or -run["mdofs"])


def program(client: Client, dofs: int, degree: int, options: str) -> list[str]:
    """Our program on a cube of about so many unknowns."""
    cells = ",".join([str(side(dofs, degree))] * 3)
    return [
        str(client.program.with_name("pfem")),
        *f"-mat_pfem_cells {cells} -mat_pfem_degree {degree} {options}".split(),
    ]


def side(dofs: int, degree: int) -> int:
    """Cells along an edge."""
    return max(1, round(float(dofs ** (1 / 3)) / degree))


def products(client: Client, case: Case, _folder: Path) -> Comparison:
    """Millions of unknowns a second."""
    rows = [["Degree", "Coefficient", "libCEED", "pfem", "Speed / libCEED", "Threads / one", "Words an unknown"]]
    for degree in (4, 6, 8):
        peers = [
            [os.environ[CEED], str(side(case.dofs, degree)), str(degree), name]
            for name in BACKENDS
            if CEED in os.environ
        ]
        peer = max((figures(client, command, 1, threaded=True)["mdofs"] for command in peers), default=None)
        for label, options in (("constant", "-describe"), ("varying", "-describe -varying")):
            command = program(client, case.dofs, degree, options)
            one, all_cores = (figures(client, command, cores, threaded=True) for cores in (1, client.machine.cores))
            speeds = [f"{peer:.0f}" if peer else "", f"{one['mdofs']:.0f}", ratio(one["mdofs"], peer)]
            rows.append([str(degree), label, *speeds, ratio(all_cores["mdofs"], one["mdofs"]), f"{one['storage']:.1f}"])
    return Comparison(f"{markdown(rows)}\n\nMillions of unknowns a second, on one core.", passed=True)


def solves(client: Client, case: Case, _folder: Path) -> Comparison:
    """From the options to a true residual of 1e-6. Assembly is tried at degree 6, in the basis that is sparse."""

    def solve(degree: int, options: str) -> dict[str, float]:
        return figures(
            client, program(client, case.dofs, degree, f"-solve {options}"), client.machine.cores, threaded=False
        )

    ours = {
        (degree, basis): solve(degree, f"-ksp_type cgcg -mat_pfem_basis {basis}")
        for degree in (2, 4, 6, 8, 12, 16)
        for basis in BASES
    }
    peer = solve(6, f"-assemble {GAMG}")
    rows = [["Solver", "Degree", "Unknowns", "Seconds", "Iterations", "Speed / GAMG"]]
    runs = [
        ("Assembly and GAMG, legendre", 6, peer),
        *((f"CGCG, {basis}", degree, run) for (degree, basis), run in ours.items()),
    ]
    for label, degree, run in runs:
        speed = ratio(peer["seconds"], run["seconds"]) if degree == 6 else ""
        rows.append(
            [label, str(degree), f"{run['unknowns']:,.0f}", f"{run['seconds']:.2f}", f"{run['iterations']:.0f}", speed]
        )
    return Comparison(markdown(rows), passed=all(run["residual"] <= 1.01e-6 for run in ours.values()))
