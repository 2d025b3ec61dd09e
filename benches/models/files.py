"""Writes a model as PETSc binary files."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp

from .model import Array, Model, Sparse

MAT_FILE_CLASSID, VEC_FILE_CLASSID = 1211216, 1211214


def write_matrix(path: Path, a: Sparse) -> None:
    """Write what MatLoad reads."""
    a = a.tocsr()
    a.sort_indices()
    with path.open("wb") as out:
        for integers in ([MAT_FILE_CLASSID, *a.shape, a.nnz], np.diff(a.indptr), a.indices):
            np.asarray(integers, ">i4").tofile(out)
        a.data.astype(">f8").tofile(out)


def write_vector(path: Path, v: Array) -> None:
    """Write what VecLoad reads."""
    with path.open("wb") as out:
        np.array([VEC_FILE_CLASSID, v.size], ">i4").tofile(out)
        v.astype(">f8").tofile(out)


def write_model(folder: Path, model: Model) -> None:
    """Constrain, load with an uneven body force, and write. K keeps whole node blocks."""
    xyz, k, m, fixed = model
    width = k.shape[0] // len(xyz)
    free = np.ones(k.shape[0])
    free[fixed] = 0
    keep = sp.diags(free)
    k = (keep @ k @ keep + sp.diags(k.diagonal() * (1 - free))).tobsr((width, width))
    m = keep @ m @ keep
    acceleration = np.zeros((len(xyz), max(width, 3)))
    acceleration[:, :3] = 9810 * (np.array([0.2, 0.1, -1]) + 0.5 * np.sin(xyz[:, [1, 2, 0]] / 300))
    folder.mkdir(parents=True, exist_ok=True)
    write_matrix(folder / "K.bin", k)
    write_matrix(folder / "M.bin", m)
    write_vector(folder / "b.bin", m @ acceleration[:, :width].ravel())
    write_vector(folder / "xyz.bin", xyz.ravel())
