"""Compare modalith with PETSc's and SLEPc's solvers. Prints Markdown; fails if one of modalith's solvers does."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from ..models import MODELS, MissingDataError
from .cache import model_folder, unknowns
from .case import Case
from .client import Client
from .machine import Machine, physical_cores, processor_name
from .suites import SUITES, Suite


def positive(text: str) -> int:
    """An argument type."""
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_arguments() -> argparse.Namespace:
    """The command line. scripts/bench gives --build and --mpiexec."""
    available = len(physical_cores())
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    add = parser.add_argument
    add("--suites", nargs="+", choices=SUITES, default=list(SUITES), help="default: all")
    add("--models", nargs="+", choices=MODELS, help="default: each suite's own")
    add("--dofs", type=positive, help="the unknowns that a model aims for; default: each suite's own")
    add("--modes", type=positive, help="how many modes an eigenproblem asks for; default: each suite's own")
    add("--cores", type=positive, default=min(2, available), help="ranks, or threads of one rank; default: %(default)s")
    add("--repeat", type=positive, default=3, help="take the best of this many runs; default: %(default)s")
    add("--time-limit", type=float, metavar="SECONDS", help="of one run; default: each suite's own")
    add("--models-dir", type=Path, help="keeps the models, as NAME-DOFS; default: BUILD/models")
    add("--client", type=Path, help="another program with the same options and output; default: BUILD/benches/client")
    add("--plugin", type=Path, help="default: BUILD/libmodalith.so")
    add("--build", type=Path, default=Path("build"), help="CMake's build folder")
    add("--mpiexec", default="mpiexec", help="the launcher of PETSc's MPI")
    arguments = parser.parse_args()
    if arguments.cores > available:
        parser.error(f"--cores: only {available} are available")
    return arguments


def select_cases(suite: Suite, models: list[str] | None, dofs: int | None, modes: int | None) -> list[Case]:
    """A model that the suite does not list runs on the terms of the suite's first case."""
    cases = list(suite.cases)
    if models:
        listed = {case.model for case in cases}
        cases = [case for case in cases if case.model in models]
        cases += [replace(suite.cases[0], model=model) for model in models if model not in listed]
    resized = (replace(case, dofs=dofs or case.dofs, modes=case.modes and (modes or case.modes)) for case in cases)
    return list(dict.fromkeys(resized))


def compare(name: str, case: Case, client: Client, cache: Path) -> bool:
    """Print one case's table. Returns whether none of our solvers failed."""
    try:
        folder = model_folder(cache, case) if SUITES[name].needs_files else cache
    except MissingDataError as error:
        print(f"\n### {name}: {case.model}\n\nSkipped: {error}.", flush=True)
        return True
    modes = f", {case.modes} modes" if case.modes else ""
    size = f"{unknowns(folder):,}" if SUITES[name].needs_files else f"about {case.dofs:,}"
    print(f"\n### {name}: {case.model}, {size} unknowns{modes}\n", flush=True)
    comparison = SUITES[name].compare(client, case, folder)
    print(comparison.markdown, flush=True)
    return comparison.passed


def main() -> int:
    """Run what the command line selects."""
    arguments = parse_arguments()
    build: Path = arguments.build.absolute()
    machine = Machine(arguments.mpiexec, arguments.cores)
    bandwidth = machine.read_bandwidth(build / "benches/bandwidth")
    print(f"{processor_name()}; cores used: {machine.cores}; they read {bandwidth / 1e9:.1f} GB/s.")
    repeat: int = arguments.repeat
    print(f"Seconds cover set-up and solve, best of {repeat}. Peak MB is the whole process, summed over ranks.")
    passed = True
    for name in arguments.suites:
        client = Client(
            program=(arguments.client or build / "benches/client").absolute(),
            plugin=(arguments.plugin or build / "libmodalith.so").absolute(),
            command=build / "bin/modalith",
            machine=machine,
            bandwidth=bandwidth,
            time_limit=arguments.time_limit or SUITES[name].time_limit,
            repeat=repeat,
        )
        for case in select_cases(SUITES[name], arguments.models, arguments.dofs, arguments.modes):
            passed &= compare(name, case, client, arguments.models_dir or build / "models")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
