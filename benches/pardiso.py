"""Times Intel MKL's PARDISO on a model's folder, and prints its figures as the PETSc client does.

    pardiso.py -model FOLDER

MKL is looked for in the file that MODALITH_MKL names, beside this Python (`pip install mkl`), and on the library path.
"""

import ctypes
import ctypes.util
import os
import resource
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

MISSING = "MKL is not installed"
POSITIVE_DEFINITE = 2
ANALYSE_FACTOR_AND_SOLVE = 13

# Entries of iparm, counted from 0: no defaults, parallel nested dissection, and indices that count from 0.
SETTINGS = {0: 1, 1: 3, 34: 1}


def load_mkl() -> ctypes.CDLL:
    """Ends the program if there is none."""
    beside = [str(path) for path in Path(sys.prefix, "lib").glob("libmkl_rt.so*")]
    for name in filter(None, [os.environ.get("MODALITH_MKL"), *beside, ctypes.util.find_library("mkl_rt")]):
        return ctypes.CDLL(name)
    sys.exit(MISSING)


def read_upper_triangle(path: Path) -> sp.csr_matrix:
    """Of a matrix in PETSc's binary format."""
    with path.open("rb") as file:
        _, rows, columns, entries = np.fromfile(file, ">i4", 4).tolist()
        starts = np.r_[0, np.cumsum(np.fromfile(file, ">i4", rows))]
        indices = np.fromfile(file, ">i4", entries).astype(np.int32)
        values = np.fromfile(file, ">f8", entries).astype(float)
    return sp.triu(sp.csr_matrix((values, indices, starts), (rows, columns)), format="csr")


def solve(mkl: ctypes.CDLL, upper: sp.csr_matrix, load: NDArray[Any]) -> NDArray[Any]:
    """Order, factor and solve in one call."""
    handle, iparm, error, u = np.zeros(64, np.int64), np.zeros(64, np.int32), np.zeros(1, np.int32), np.zeros_like(load)
    iparm[list(SETTINGS)] = list(SETTINGS.values())
    zero, one, kind, phase, order = (
        np.array([value], np.int32) for value in (0, 1, POSITIVE_DEFINITE, ANALYSE_FACTOR_AND_SOLVE, len(load))
    )
    matrix = upper.data, upper.indptr, upper.indices
    arguments = handle, one, one, kind, phase, order, *matrix, zero, one, iparm, zero, load, u, error
    mkl.pardiso(*(argument.ctypes.data_as(ctypes.c_void_p) for argument in arguments))
    if error[0]:
        sys.exit(f"PARDISO failed with the error {error[0]}")
    return u


def main(folder: Path) -> None:
    """The time does not cover reading."""
    mkl = load_mkl()
    upper, load = read_upper_triangle(folder / "K.bin"), np.fromfile(folder / "b.bin", ">f8", offset=8).astype(float)
    start = time.perf_counter()
    u = solve(mkl, upper, load)
    seconds = time.perf_counter() - start
    residual = np.linalg.norm(upper @ u + upper.T @ u - upper.diagonal() * u - load) / np.linalg.norm(load)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"seconds={seconds:.3f} iterations=1 reason=4 residual={residual:.4e} peak_mb={peak_mb:.0f}")


if __name__ == "__main__":
    main(Path(sys.argv[2]))
