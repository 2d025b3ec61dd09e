"""Keeps the models, which take minutes to assemble, between runs."""

import struct
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from ..models import MODELS, write_model
from .case import Case


def _write(case: Case, folder: Path) -> None:
    write_model(folder, MODELS[case.model](case.dofs))


def model_folder(cache: Path, case: Case) -> Path:
    """The folder NAME-DOFS, written first if it is missing. Raises MissingDataError."""
    folder = cache / f"{case.model}-{case.dofs}"
    if not folder.is_dir():
        print(f"Assembling {folder}", file=sys.stderr)
        partial = folder.with_suffix(".partial")
        # A process of its own gives the memory back before anything is timed.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(_write, case, partial).result()
        partial.rename(folder)
    return folder


def unknowns(folder: Path) -> int:
    """The length in the header of the load vector."""
    with (folder / "b.bin").open("rb") as file:
        _, length = struct.unpack(">ii", file.read(8))
    return int(length)
