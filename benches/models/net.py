"""The ring net of Ario, Fujii and Sato, whose rings have more symmetry than the whole."""

import numpy as np
import scipy.sparse as sp

from .model import Model


def net_nodes(rings: int) -> int:
    """The hub and the rings' nodes."""
    return (4 << rings) - 3


def net_rings(dofs: int) -> int:
    """The number of rings that comes nearest to that many unknowns."""
    return max(1, round(float(np.log2(dofs + 3))) - 2)


def net(dofs: int) -> Model:
    """A hub and rings of 4, 8, 16 … nodes with one unknown each, joined by unit springs.

    A node is joined to its ring's next and to the nearest one or two of the ring inside. Springs tie the rim down.
    """
    rings = net_rings(dofs)
    points, members = [np.zeros((1, 3))], []
    for ring in range(rings):
        first, count = net_nodes(ring), 4 << ring
        k, half = np.arange(count), count // 2
        angle = 2 * np.pi * k / count
        points.append(100 * (1 + ring) * np.stack([np.cos(angle), np.sin(angle), 0 * angle], 1))
        members.append([first + k, first + (k + 1) % count])
        if ring == 0:
            members.append([first + k, 0 * k])
        else:
            members.append([first + k, first - half + k // 2])
            members.append([first + k[1::2], first - half + (k[1::2] + 1) // 2 % half])
    a, b = np.concatenate(members, axis=1)
    n = net_nodes(rings)
    joined = sp.csr_matrix((np.ones(len(a)), (a, b)), (n, n))
    rim = np.arange(n) >= net_nodes(rings - 1)
    stiffness = sp.csgraph.laplacian(joined + joined.T) + sp.diags(rim.astype(float))
    return Model(np.concatenate(points), stiffness.tocsr(), sp.identity(n, format="csr"), np.empty(0, int))
