"""Check the plugin with PETSc's and SLEPc's own programs, as programs.toml lists them."""

import argparse
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

TIME_LIMIT = 60
VECTOR_TOLERANCE = 1e-6
EIGENVALUE_TOLERANCE = 1e-8

# Every run is on one machine. Open MPI starts far sooner when it does not probe for networks or launch a daemon.
QUICK_START = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_ess_singleton_isolated": "1"}


class CheckError(Exception):
    """A program did not compile, did not run, or gave a wrong result."""


@dataclass(frozen=True)
class Suite:
    """How to choose solvers and read results in the programs of one kind. `@` stands for a program's prefix."""

    solver: str
    result_option: str
    accuracy: str
    stock: str
    ours: dict[str, str]


GMRES = "-@ksp_type gmres -@ksp_gmres_restart 1000 -@ksp_gmres_modifiedgramschmidt -@pc_type jacobi"
CGCG = {"KSP": "-@ksp_type cgcg", "PC": "-@ksp_type cg -@pc_type cgcg"}
SUITES = {
    "ksp": Suite("ksp", "-@ksp_view_solution", "-@ksp_rtol 1e-10 -@ksp_max_it 5000", GMRES, CGCG),
    "snes": Suite("ksp", "-@snes_view_solution", "-@ksp_rtol 1e-9 -@snes_rtol 1e-9", GMRES, CGCG),
    # The dense solver misses no copy of a multiple eigenvalue, as Krylov-Schur may.
    "eps": Suite("eps", "-@eps_view_values", "", "-@eps_type lapack", {"EPS": "-@eps_type mlms"}),
}


@dataclass(frozen=True)
class Program:
    """An entry of programs.toml, which describes the fields."""

    kind: str
    path: str
    options: str = ""
    ranks: list[int] = field(default_factory=lambda: [1])
    prefix: str = ""
    stock: str = ""
    compared: str = ""
    objects: list[str] = field(default_factory=list)
    packages: list[str] = field(default_factory=list)

    @property
    def suite(self) -> Suite:
        return SUITES[self.kind]

    @property
    def language(self) -> str:
        return "C" if self.path.endswith(".c") else "Fortran"


@dataclass(frozen=True)
class Outcome:
    """What one run printed, the view of its solver after each solve, and each solve's vector or eigenvalues."""

    output: str
    views: str
    results: list[list[float]]


def read_programs() -> list[Program]:
    """The table beside this file."""
    table = tomllib.loads(Path(__file__).with_name("programs.toml").read_text())
    return [Program(kind, path, **entry) for kind, entries in table.items() for path, entry in entries.items()]


def execute(command: list[str], folder: Path) -> str:
    """Runs a command that must succeed, and returns its output. The folder keeps both, in `log`."""
    with subprocess.Popen(
        command,
        cwd=folder,
        env=QUICK_START | dict(os.environ),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        try:
            output, _ = process.communicate(timeout=TIME_LIMIT)
            ending = f"exit status {process.returncode}"
        except subprocess.TimeoutExpired:
            # Unlike a kill, this lets mpiexec end its ranks.
            process.terminate()
            output, _ = process.communicate()
            ending = f"no end in {TIME_LIMIT} s"
    (folder / "log").write_text(f"{shlex.join(command)}\n{output}")
    if process.returncode != 0 or "PETSC ERROR" in output:
        raise CheckError(f"{ending}; see {folder / 'log'}")
    return output


@cache
def library_flags(*packages: str) -> list[str]:
    """The flags that compile and link against the packages."""
    return shlex.split(subprocess.check_output(["pkg-config", "--cflags", "--libs", *packages], text=True))


def build(program: Program, source: Path, folder: Path) -> Path:
    """Compiles the source where it is, unless the same command has already done so."""
    executable, stamp = folder / "program", folder / "compiled"
    compiler = ["mpicc"] if program.language == "C" else ["mpif90", "-ffree-line-length-none"]
    flags = library_flags(*(["slepc"] if program.kind == "eps" else []), "PETSc", *program.packages)
    command = [*compiler, "-O0", "-w", str(source), "-o", str(executable), *flags, "-llapack", "-lblas", "-lm"]
    if not source.is_file():
        raise CheckError(f"{source} is missing")
    recipe = f"{shlex.join(command)}\n{source.stat().st_mtime_ns}\n"
    if not (executable.exists() and stamp.exists() and stamp.read_text() == recipe):
        folder.mkdir(parents=True, exist_ok=True)
        execute(command, folder)
        stamp.write_text(recipe)
    return executable


def read_arrays(text: str) -> list[list[float]]:
    """The arrays that PETSc wrote in MATLAB's format. An eigenvalue with an imaginary part is an error."""
    # After the columns of a KSPMatSolve, PETSc may write them again as a matrix.
    text = re.sub(r"%Mat Object.*?\];", "", text, flags=re.DOTALL)
    try:
        return [[float(word) for word in body.split()] for body in re.findall(r"= \[\n(.*?)\];", text, re.DOTALL)]
    except ValueError as error:
        raise CheckError(f"unreadable result: {error}") from error


def run(program: Program, executable: Path, ranks: int, name: str, options: str) -> Outcome:
    """Runs the program in an empty folder of the given name."""
    folder = executable.parent / f"{name}.np{ranks}"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    suite = program.suite
    reports = f"{suite.result_option} ascii:results:ascii_matlab:append -@{suite.solver}_view ascii:views::append"
    given = shlex.split(f"-nox {program.options} {reports} {options}")
    words = [re.sub("^-@", f"-{program.prefix}", word) for word in given]
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    output = execute([*launcher, str(executable), *words], folder)
    views, results = (path.read_text() if path.exists() else "" for path in (folder / "views", folder / "results"))
    # PETSc names an object after its address.
    output, views = (re.sub("0x[0-9a-f]+", "", text) for text in (output, views))
    return Outcome(output, views, read_arrays(results))


def solve(program: Program, executable: Path, ranks: int, name: str, options: str) -> Outcome:
    """A run to high accuracy, in which every solve must converge."""
    suite = program.suite
    reasons = " ".join(f"-@{solver}_converged_reason" for solver in sorted({program.kind, suite.solver}))
    outcome = run(program, executable, ranks, name, f"{suite.accuracy} {reasons} {options} {program.compared}")
    if failure := re.search(r"DIVERGED_\w+", outcome.output):
        raise CheckError(f"{name}: {failure[0]}; see {executable.parent / f'{name}.np{ranks}' / 'log'}")
    if not any(any(result) for result in outcome.results):
        raise CheckError(f"{name}: no result, or only zeros")
    return outcome


def require_type(outcome: Outcome, petsc_class: str) -> None:
    """Every solve must have used modalith's type. The views of inner solvers are indented, and do not count."""
    expected = "mlms" if petsc_class == "EPS" else "cgcg"
    types = re.findall(rf"^{petsc_class} Object:.*\n +type: (\w+)", outcome.views, re.MULTILINE)
    if set(types) != {expected}:
        raise CheckError(f"the {petsc_class} types that ran are {types}, not {expected}")


def require_close(ours: list[float], stock: list[float], tolerance: float) -> None:
    """Compares in the 2-norm, relative to the stock result."""
    if len(ours) != len(stock):
        raise CheckError(f"{len(ours)} values, against the stock solver's {len(stock)}")
    distance, size = math.dist(ours, stock), math.hypot(*stock)
    if not distance <= tolerance * size:
        raise CheckError(f"the result is {distance:.1e} from the stock solver's, whose norm is {size:.1e}")


def compare(program: Program, ours: Outcome, stock: Outcome) -> None:
    """Compares solve by solve."""
    if len(ours.results) != len(stock.results):
        raise CheckError(f"{len(ours.results)} solves, against the stock solver's {len(stock.results)}")
    if program.kind != "eps":
        for vector, reference in zip(ours.results, stock.results, strict=True):
            require_close(vector, reference, VECTOR_TOLERANCE)
        return
    requests = re.findall(r"^  selected portion of the spectrum: (.*)\n(?:.*\n)*?  .*\(nev\): (\d+)", stock.views, re.M)
    if len(requests) != len(stock.results):
        raise CheckError("the stock solver's views do not say what each solve asked for")
    for values, reference, (portion, nev) in zip(ours.results, stock.results, requests, strict=True):
        # Both solvers put the wanted values first, and either may add more.
        count = None if "interval" in portion else max(int(nev), min(len(values), len(reference)))
        require_close(sorted(values[:count]), sorted(reference[:count]), EIGENVALUE_TOLERANCE)


def failures(program: Program, executable: Path, ranks: int, plugin: Path) -> Iterator[str]:
    """Runs every check on one number of ranks."""
    load = f"-dll_append {shlex.quote(str(plugin))}"
    try:
        if run(program, executable, ranks, "plain", "") != run(program, executable, ranks, "loaded", load):
            yield f"loading the plugin changes the output; compare plain and loaded in {executable.parent}"
        stock = solve(program, executable, ranks, "stock", f"{program.suite.stock} {program.stock}")
    except CheckError as error:
        yield str(error)
        return
    for petsc_class in program.objects or program.suite.ours:
        try:
            ours = solve(program, executable, ranks, petsc_class, f"{load} {program.suite.ours[petsc_class]}")
            require_type(ours, petsc_class)
            compare(program, ours, stock)
        except CheckError as error:
            yield f"as {petsc_class}: {error}"


def check(program: Program, arguments: argparse.Namespace) -> bool:
    """Builds and checks one program, and prints the verdict."""
    source = (arguments.slepc if program.kind == "eps" else arguments.petsc) / program.path
    try:
        executable = build(program, source, arguments.work / program.path)
    except CheckError as error:
        found = [f"compiling: {error}"]
    else:
        found = [
            f"-n {ranks}: {failure}"
            for ranks in program.ranks
            for failure in failures(program, executable, ranks, arguments.plugin)
        ]
    print(f"{'FAIL' if found else 'ok':4}  {program.path}", *found, sep="\n        ", flush=True)
    return not found


def absolute(text: str) -> Path:
    """An argument type: the programs run in folders of their own."""
    return Path(text).absolute()


def main() -> int:
    """Returns the exit status."""
    parser = argparse.ArgumentParser(prog="scripts/check-suites", description=__doc__)
    parser.add_argument("parts", nargs="*", help="run the programs whose path holds one of these; default: all")
    parser.add_argument("--plugin", type=absolute, required=True, help="libmodalith.so")
    parser.add_argument("--work", type=absolute, required=True, help="keeps the executables and each run's output")
    parser.add_argument("--petsc", type=absolute, required=True, help="the src folder of PETSc's examples")
    parser.add_argument("--slepc", type=absolute, required=True, help="the src folder of SLEPc's examples")
    arguments = parser.parse_args()

    programs = [program for program in read_programs() if any(part in program.path for part in arguments.parts or [""])]
    if not programs:
        parser.error("no program matches")
    passed = [program for program in programs if check(program, arguments)]
    counts = Counter(program.kind.upper() for program in passed) + Counter(program.language for program in passed)
    details = ", ".join(f"{count} {name}" for name, count in counts.items())
    print(f"{len(passed)} of {len(programs)} programs pass" + (f" ({details})" if passed else ""))
    return 0 if len(passed) == len(programs) else 1


if __name__ == "__main__":
    sys.exit(main())
