"""From elements to global matrices."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from .model import Array, Sparse


def assemble(
    cells: Array, nodes: int, width: int, element_matrices: Callable[[Array], tuple[Array, Array]]
) -> tuple[Sparse, Sparse]:
    """Sum element (K, M) pairs, computed a chunk at a time, into two CSR matrices."""
    size = nodes * width
    totals = [sp.csr_matrix((size, size)), sp.csr_matrix((size, size))]
    per_cell = cells.shape[1] * width
    for chunk in np.array_split(np.arange(len(cells)), 1 + len(cells) * per_cell**2 // 30_000_000):
        dofs = (cells[chunk, :, None] * width + np.arange(width)).reshape(len(chunk), -1).astype(np.int32)
        rows, cols = np.repeat(dofs, per_cell, 1).ravel(), np.tile(dofs, per_cell).ravel()
        for i, values in enumerate(element_matrices(chunk)):
            totals[i] += sp.csr_matrix((values.ravel(), (rows, cols)), (size, size))
    k, m = totals
    return (k + k.T) / 2, (m + m.T) / 2


def in_bands(xyz: Array, cells: Array) -> tuple[Array, Array]:
    """Renumber by reverse Cuthill-McKee, as finite element codes do."""
    n = cells.shape[1]
    graph = sp.csr_matrix((np.ones(cells.size * n, bool), (np.repeat(cells, n, 1).ravel(), np.tile(cells, n).ravel())))
    order = sp.csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)
    return xyz[order], np.argsort(order)[cells]
