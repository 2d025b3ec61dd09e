"""Isoparametric solid elements."""

import numpy as np

from .assembly import assemble
from .model import DENSITY, LAME, SHEAR, Array, Sparse


def solid(
    xyz: Array, cells: Array, shape: Array, gradient: Array, weight: Array, stiffness_scale: Array | None = None
) -> tuple[Sparse, Sparse]:
    """Isotropic solid; shape[q, a] and gradient[q, a, d] are taken at the quadrature points."""

    def element_matrices(chunk: Array) -> tuple[Array, Array]:
        jacobian = np.einsum("qad,eax->eqdx", gradient, xyz[cells[chunk]])
        volume = np.abs(np.linalg.det(jacobian)) * weight
        g = np.einsum("eqxd,qad->eqax", np.linalg.inv(jacobian), gradient).reshape(len(chunk), len(weight), -1)
        n = cells.shape[1]
        gg = ((g * volume[:, :, None]).transpose(0, 2, 1) @ g).reshape(-1, n, 3, n, 3)
        eye = np.eye(3)[None, None, :, None, :]
        k = LAME * gg + SHEAR * (gg.transpose(0, 1, 4, 3, 2) + np.einsum("eaibi->eab", gg)[:, :, None, :, None] * eye)
        if stiffness_scale is not None:
            k *= stiffness_scale[chunk, None, None, None, None]
        m = DENSITY * np.einsum("eq,qab->eab", volume, shape[:, :, None] * shape[:, None, :])
        return k, m[:, :, None, :, None] * eye

    return assemble(cells, len(xyz), 3, element_matrices)
