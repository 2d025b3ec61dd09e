"""Times one solver on one model."""

import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from .machine import Machine
from .suites import Case, Figures, Solver, Suite

# The figures of a run that counts, or why there are none.
Outcome = Figures | str

UNKNOWN_SOLVER = re.compile(r"Unable to find requested \w+ type|Could not locate solver type|needs a build with SLEPc")


def parse(output: str) -> Figures | None:
    """The client's line of results, and `traffic_mb` where the solver's view gives it."""
    line = re.search(r"^seconds=.*", output, re.MULTILINE)
    if not line:
        return None
    figures = {key: float(value) for key, value in (pair.split("=") for pair in line[0].split())}
    if traffic := re.search(r"memory traffic an iteration: (\S+) MB", output):
        figures["traffic_mb"] = float(traffic[1])
    return figures


@dataclass(frozen=True)
class Client:
    """The client program and the terms that all its runs share."""

    program: Path
    plugin: Path
    machine: Machine
    time_limit: float
    repeat: int

    def best(self, suite: Suite, case: Case, folder: Path, solver: Solver) -> Outcome:
        """The fastest of the repeated runs. One that fails settles the outcome."""
        command = [str(self.program), "-model", str(folder), *case.options.split(), *solver.options.split()]
        if solver.ours:
            command += ["-dll_append", str(self.plugin)]
        runs = []
        for _ in range(self.repeat):
            outcome = self._once(command, solver)
            if isinstance(outcome, str):
                return outcome
            if flaw := suite.flaw(solver, outcome):
                return flaw
            runs.append(outcome)
        return min(runs, key=lambda figures: figures["seconds"])

    def _once(self, command: list[str], solver: Solver) -> Outcome:
        try:
            result = self.machine.run(command, threaded=solver.threaded, time_limit=self.time_limit)
        except subprocess.TimeoutExpired:
            return f"over {self.time_limit:g} s"
        if result.returncode == 0 and (figures := parse(result.stdout)):
            return figures
        if not solver.ours and UNKNOWN_SOLVER.search(result.stdout):
            return "not in this PETSc"
        print(" ".join(result.args), result.stdout, sep="\n", file=sys.stderr)
        return "failed"
