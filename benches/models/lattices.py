"""Models on structured meshes of hexahedra."""

import itertools

import numpy as np

from .model import GAUSS2, Array, Model, Sparse
from .solid import solid


def hexahedra(xyz: Array, cells: Array, stiffness_scale: Array | None = None) -> tuple[Sparse, Sparse]:
    """K and M of trilinear hexahedra."""
    corners = np.array(list(itertools.product([-1, 1], repeat=3)))
    factors = (1 + np.array(list(itertools.product(GAUSS2, repeat=3)))[:, None] * corners) / 2
    shape = factors.prod(2)
    return solid(xyz, cells, shape, shape[:, :, None] / factors * corners / 2, np.ones(8), stiffness_scale)


def lattice(ids: Array) -> Array:
    """Hexahedra of a three-dimensional array of node numbers."""
    a, b, c = (n - 1 for n in ids.shape)
    corners = itertools.product([0, 1], repeat=3)
    return np.stack([ids[i : a + i, j : b + j, k : c + k].ravel() for i, j, k in corners], 1)


def block(dofs: int, contrast: float = 1.0) -> Model:
    """A cube of hexahedra clamped on one face; contrast stiffens 27 inclusions."""
    n = round((dofs / 3) ** (1 / 3))
    xyz = np.stack(np.meshgrid(*[np.linspace(0, 1000, n)] * 3, indexing="ij"), -1).reshape(-1, 3)
    cells = lattice(np.arange(n**3).reshape(n, n, n))
    inclusion = (np.abs(xyz[cells].mean(1) % (1000 / 3) - 1000 / 6) < 90).all(1)
    return Model(xyz, *hexahedra(xyz, cells, np.where(inclusion, contrast, 1.0)), np.arange(3 * n * n))


def wheel(dofs: int, sectors: int = 24, mistuning: float = 0.0) -> Model:
    """A ribbed disc with dihedral symmetry D24 about z, clamped at its bore; one sector is stiffer by `mistuning`."""
    n = (dofs / 3 / (sectors * 2)) ** (1 / 3)
    around, radial, thick = sectors * 2 * round(n), round(3 * n), max(3, round(n / 6))
    r, t, z = np.meshgrid(
        np.linspace(100, 450, radial), np.arange(around) * 2 * np.pi / around, np.linspace(-1, 1, thick), indexing="ij"
    )
    xyz = np.stack([r * np.cos(t), r * np.sin(t), z * (12 + 6 * np.cos(sectors * t)) + r / 10], -1).reshape(-1, 3)
    ids = np.arange(len(xyz)).reshape(r.shape)
    cells = lattice(np.concatenate([ids, ids[:, :1]], 1))
    in_first_sector = cells[:, 0] // thick % around < around // sectors
    return Model(xyz, *hexahedra(xyz, cells, 1 + mistuning * in_first_sector), np.arange(3 * around * thick))


def swept_disc(dofs: int, sectors: int = 31) -> Model:
    """A thick disc whose ribs are swept back, so that it has cyclic symmetry but no mirror, clamped at its bore."""
    n = (dofs / 3 / sectors / 3.2) ** (1 / 3)
    around, radial, thick = sectors * round(n), round(4.15 * n), max(2, round(0.8 * n))
    s, t, z = np.meshgrid(
        np.linspace(0, 1, radial), np.arange(around) * 2 * np.pi / around, np.linspace(-1, 1, thick), indexing="ij"
    )
    r, angle = 100 + 350 * s, t + 0.8 * s**2
    xyz = np.stack([r * np.cos(angle), r * np.sin(angle), z * (30 + 6 * np.cos(sectors * t)) + r / 10], -1)
    xyz, ids = xyz.reshape(-1, 3), np.arange(s.size).reshape(s.shape)
    return Model(xyz, *hexahedra(xyz, lattice(np.concatenate([ids, ids[:, :1]], 1))), np.arange(3 * around * thick))
