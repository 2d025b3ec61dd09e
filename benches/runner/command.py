"""The command `modalith`: how fast it reads text, and its solves against the plugin's."""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..models.model import Array
from .case import Case, Comparison, Solver
from .client import Client
from .table import markdown, ratio

BATCH = 1 << 16


def run(client: Client, *arguments: str | Path) -> tuple[Any, float]:
    """The command's answer, and its peak memory in bytes."""
    line = [client.command, *arguments, "--json", "--threads", str(client.machine.cores)]
    # GNU time is a small parent: a child's peak starts at that of the process that it was forked from.
    result = subprocess.run(["time", "--format=%M", *line], capture_output=True, text=True, check=True)
    return json.loads(result.stdout), 1024 * float(result.stderr.split()[-1])


def lines(form: str, *columns: Array) -> Iterator[str]:
    """A line in the given form for each row of the columns."""
    for first in range(0, len(columns[0]), BATCH):
        rows = zip(*(column[first : first + BATCH].tolist() for column in columns), strict=True)
        yield "".join(form % row for row in rows)


def texts(binary: Path) -> dict[str, list[str | Iterator[str]]]:
    """The parts of each file of text that holds a matrix of PETSc's, with as many digits as the programs write."""
    _, order, _, count = np.fromfile(binary, ">i4", 4)
    lengths, columns = np.split(np.fromfile(binary, ">i4", order + count, offset=16), [order])
    values = np.fromfile(binary, ">f8", offset=16 + 4 * int(order + count))
    rows, columns, sizes = np.repeat(np.arange(1, order + 1), lengths), columns + 1, f"{order} {order} {count}\n"
    lower = columns <= rows
    return {
        "Matrix Market, as FrontISTR's `.mm`": [
            "%%MatrixMarket matrix coordinate real general\n" + sizes,
            lines("%d %d %20.12E\n", rows, columns, values),
        ],
        "FrontISTR's `.csr`": [
            f"%%CSR matrix real general\n{sizes}0\n",
            lines("%d\n", np.concatenate([np.cumsum(lengths), columns])),
            lines("%20.12E\n", values),
        ],
        "CalculiX's `.sti`": [lines("%d %d %20.13e\n", columns[lower], rows[lower], values[lower])],
    }


def reading(client: Client, _case: Case, folder: Path) -> Comparison:
    """The matrix's own memory is that of compressed rows with both triangles."""
    table = [["File", "MB", "Seconds", "MB/s", "Peak MB", "Memory / the matrix's own"]]
    for name, parts in texts(folder / "K.bin").items():
        with tempfile.NamedTemporaryFile("w", dir=folder) as file:
            for part in parts:
                file.writelines([part] if isinstance(part, str) else part)
            file.flush()
            os.fsync(file.fileno())
            runs = (run(client, "info", file.name) for _ in range(client.repeat))
            answer, peak = min(runs, key=lambda result: float(result[0]["seconds"]["read"]))
            megabytes, seconds = file.tell() / 1e6, answer["seconds"]["read"]
        own = 12 * answer["entries"] + 8 * answer["unknowns"]
        figures = f"{megabytes:.0f} {seconds:.2f} {megabytes / seconds:.0f} {peak / 1e6:.0f}".split()
        table.append([name, *figures, ratio(peak, own)])
    return Comparison(markdown(table), passed=True)


def solving(client: Client, case: Case, folder: Path) -> Comparison:
    """On the same terms: one process, as many threads, the same hints and the same tolerance."""
    model: list[str | Path] = [folder / "K.bin", "--coordinates", folder / "xyz.bin"]
    if case.modes:
        options = f"-modes -eps_type mlms -eps_nev {case.modes}"
        arguments = ["modes", *model, folder / "M.bin", "--count", str(case.modes)]
    else:
        options = "-ksp_type cgcg"
        arguments = ["solve", *model, "--rhs", folder / "b.bin", "--tolerance", "1e-6"]
    plugin = client.best(folder, Solver("Plugin", options, ours=True, threaded=True), lambda _solver, _run: None)
    if isinstance(plugin, str):
        return Comparison(f"The plugin: {plugin}.", passed=False)
    times = (run(client, *arguments)[0]["seconds"] for _ in range(client.repeat))
    seconds, peer = min(time["solve"] + time.get("set_up", 0) for time in times), plugin.figures["seconds"]
    header = ["Plugin's seconds", "Command's seconds", "Command / plugin"]
    return Comparison(markdown([header, [f"{peer:.2f}", f"{seconds:.2f}", ratio(seconds, peer)]]), passed=True)
