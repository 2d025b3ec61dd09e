"""Times one solver on one model."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..pardiso import MISSING
from .case import Solver
from .machine import Machine

UNKNOWN_SOLVER = re.compile(r"Unable to find requested \w+ type|Could not locate solver type|needs a build with SLEPc")


@dataclass(frozen=True)
class Run:
    """The key=value pairs that the client prints, and any eigenvalues, ascending, with the solver's error estimates."""

    figures: Mapping[str, float]
    values: tuple[float, ...]
    estimates: tuple[float, ...]


# A run that counts, or why there is none.
Outcome = Run | str


def parse(output: str, values: str) -> Run | None:
    """The client's line of results, the figures that the solver's view gives, and the file of eigenvalues."""
    line = re.search(r"^seconds=.*", output, re.MULTILINE)
    if not line:
        return None
    figures = {key: float(value) for key, value in (pair.split("=") for pair in line[0].split())}
    if traffic := re.search(r"memory traffic an iteration: (\S+) MB", output):
        figures["traffic_mb"] = float(traffic[1])
    if storage := re.search(r"^\s*memory: (\S+) MB", output, re.MULTILINE):
        figures["storage_mb"] = float(storage[1])
    rows = sorted([float(word) for word in row.split()] for row in values.splitlines())
    return Run(figures, tuple(row[0] for row in rows), tuple(row[1] for row in rows if len(row) > 1))


@dataclass(frozen=True)
class Client:
    """The client program and the terms that all its runs share. The bandwidth is the machine's, in bytes a second."""

    program: Path
    plugin: Path
    command: Path
    machine: Machine
    bandwidth: float
    time_limit: float
    repeat: int

    def best(self, folder: Path, solver: Solver, flaw: Callable[[Solver, Run], str | None]) -> Outcome:
        """The fastest of the repeated runs. One that fails, or has a flaw, settles the outcome."""
        command = [*(solver.program or [str(self.program)]), "-model", str(folder), *solver.options.split()]
        if solver.ours:
            command += ["-dll_append", str(self.plugin)]
        runs = []
        for _ in range(self.repeat):
            outcome = self._once(command, solver)
            if isinstance(outcome, str):
                return outcome
            if why := flaw(solver, outcome):
                return why
            runs.append(outcome)
        return min(runs, key=lambda run: run.figures["seconds"])

    def _once(self, command: list[str], solver: Solver) -> Outcome:
        with tempfile.NamedTemporaryFile() as values:
            if "-modes" in command:
                command = [*command, "-values", values.name]
            try:
                result = self.machine.run(command, threaded=solver.threaded, time_limit=self.time_limit)
            except subprocess.TimeoutExpired:
                return f"over {self.time_limit:g} s"
            if result.returncode == 0 and (run := parse(result.stdout, Path(values.name).read_text())):
                return run
        if not solver.ours and UNKNOWN_SOLVER.search(result.stdout):
            return "not in this PETSc"
        if MISSING in result.stdout:
            return f"skipped: {MISSING}"
        print(" ".join(result.args), result.stdout, sep="\n", file=sys.stderr)
        return "failed"
