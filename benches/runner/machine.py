"""The cores that a comparison runs on, and how to start MPI programs on them."""

import os
import platform
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path


def physical_cores() -> list[int]:
    """One logical CPU of each core that this process may use."""
    cores: dict[str, int] = {}
    for cpu in sorted(os.sched_getaffinity(0)):
        siblings = Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")
        cores.setdefault(siblings.read_text() if siblings.exists() else str(cpu), cpu)
    return list(cores.values())


def processor_name() -> str:
    """The processor's model, or else its architecture."""
    name = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return name[1] if name else platform.machine()


@dataclass(frozen=True)
class Machine:
    """Starts a program on a fixed number of cores."""

    mpiexec: str
    cores: int

    def run(self, program: list[str], *, threaded: bool, time_limit: float | None) -> subprocess.CompletedProcess[str]:
        """Run one rank a core, or one rank on all. Raises subprocess.TimeoutExpired after the time limit."""
        if threaded:
            cpus = ",".join(map(str, physical_cores()[: self.cores]))
            placement = ["-n", "1", "--bind-to", "none", "taskset", "--cpu-list", cpus]
        else:
            placement = ["-n", str(self.cores), "--bind-to", "core"]
        command = [self.mpiexec, *placement, *program]
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        ) as process:
            try:
                output, _ = process.communicate(timeout=time_limit)
            except subprocess.TimeoutExpired:
                # mpiexec passes SIGTERM on to its ranks; SIGKILL would leave them running.
                process.terminate()
                process.communicate()
                raise
        return subprocess.CompletedProcess(command, process.returncode, output)

    def read_bandwidth(self, probe: Path) -> float:
        """Bytes a second that the cores read from memory together."""
        result = self.run([str(probe)], threaded=False, time_limit=None)
        rate = re.search(r"^read_gb_s=(\S+)", result.stdout, re.MULTILINE)
        if not rate:
            raise RuntimeError(f"{probe} failed:\n{result.stdout}")
        return float(rate[1]) * 1e9
