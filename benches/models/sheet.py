"""A free body in plane stress."""

import itertools

import numpy as np

from .assembly import assemble
from .model import DENSITY, GAUSS2, POISSON, YOUNG, Array, Model


def sheet(dofs: int) -> Model:
    """A free trapezoid of bilinear quadrilaterals, 1 mm thick, with two unknowns a node and no symmetry."""
    across = max(2, round((dofs / 4) ** 0.5))
    s, t = np.meshgrid(np.linspace(0, 1, 2 * across), np.linspace(0, 1, across), indexing="ij")
    xyz = np.stack([1000 * s, t * (600 - 200 * s), 0 * s], -1).reshape(-1, 3)
    ids = np.arange(len(xyz)).reshape(s.shape)
    cells = np.stack([ids[:-1, :-1], ids[:-1, 1:], ids[1:, :-1], ids[1:, 1:]], -1).reshape(-1, 4)

    corners = np.array(list(itertools.product([-1, 1], repeat=2)))
    factors = (1 + np.array(list(itertools.product(GAUSS2, repeat=2)))[:, None] * corners) / 2
    shape = factors.prod(2)
    gradient = shape[:, :, None] / factors * corners / 2
    plane = YOUNG / (1 - POISSON**2) * np.array([[1, POISSON, 0], [POISSON, 1, 0], [0, 0, (1 - POISSON) / 2]])
    # Strain s is the sum of strain_of[s, i, x] ∂u_i/∂x.
    strain_of = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]])

    def element_matrices(chunk: Array) -> tuple[Array, Array]:
        jacobian = np.einsum("qad,eax->eqdx", gradient, xyz[cells[chunk], :2])
        area = np.abs(np.linalg.det(jacobian))
        b = np.einsum("six,eqxd,qad->eqsai", strain_of, np.linalg.inv(jacobian), gradient, optimize=True)
        k = np.einsum("eq,eqsai,st,eqtbj->eaibj", area, b, plane, b, optimize=True)
        return k, DENSITY * np.einsum("eq,qa,qb,ij->eaibj", area, shape, shape, np.eye(2), optimize=True)

    return Model(xyz, *assemble(cells, len(xyz), 2, element_matrices), np.empty(0, int))
