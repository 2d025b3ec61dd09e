"""A car-body-like box of thin shells."""

import itertools

import numpy as np

from .assembly import assemble
from .model import DENSITY, GAUSS2, POISSON, SHEAR, YOUNG, Array, Model


def shell_element(h: float, t: float) -> tuple[Array, Array]:
    """A square MITC4 shell of side h and thickness t in the xy plane, with a drilling penalty."""
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    plane = YOUNG / (1 - POISSON**2) * np.array([[1, POISSON, 0], [POISSON, 1, 0], [0, 0, (1 - POISSON) / 2]])

    def basis(*point: float) -> tuple[Array, Array, Array]:
        f = (1 + np.array(point) * corners) / 2
        return f.prod(1), f[:, 1] * corners[:, 0] / h, f[:, 0] * corners[:, 1] / h

    def row(**terms: Array) -> Array:
        return np.stack([terms.get(name, np.zeros(4)) for name in ("u", "v", "w", "rx", "ry", "rz")], 1).ravel()

    k, m = np.zeros((24, 24)), np.zeros((24, 24))
    for s, r in itertools.product(GAUSS2, repeat=2):
        n, dx, dy = basis(s, r)
        membrane = np.array([row(u=dx), row(v=dy), row(u=dy, v=dx)])
        bending = np.array([row(ry=dx), row(rx=-dy), row(ry=dy, rx=-dx)])
        shear = np.array([row(w=dx, ry=basis(0, r)[0]), row(w=dy, rx=-basis(s, 0)[0])])
        drill = row(rz=n, u=dy / 2, v=-dx / 2)
        k += t * membrane.T @ plane @ membrane + t**3 / 12 * bending.T @ plane @ bending
        k += SHEAR * t * (5 / 6 * shear.T @ shear + 1e-3 * np.outer(drill, drill))
        m += DENSITY * t * np.kron(np.outer(n, n), np.diag([1, 1, 1, t * t / 12, t * t / 12, 0]))
    return k * h * h / 4, m * h * h / 4


def body(dofs: int, free: bool = False) -> Model:
    """A 4 x 1.6 x 1.2 m box of 2-3 mm shells with two bulkheads; drilling rotations have no mass."""
    per = max(1, round((dofs / 6 / 188) ** 0.5))
    extent = np.array([10, 4, 3]) * per
    panels = [(0, p * per, 2.0) for p in (0, 3, 7, 10)] + [(1, 0, 2.5), (1, extent[1], 2.2)]
    panels += [(2, 0, 3.0), (2, extent[2], 2.1)]
    quads: list[Array] = []
    panel_of_quad: list[int] = []
    panel_matrices: list[list[Array]] = []
    for normal, level, thickness in panels:
        axes = [(normal + 1) % 3, (normal + 2) % 3, normal]
        i, j = (g.ravel() for g in np.meshgrid(*(np.arange(extent[a]) for a in axes[:2]), indexing="ij"))
        local = np.stack([np.stack([i + p, j + q, 0 * i + level], 1) for p, q in ((0, 0), (1, 0), (1, 1), (0, 1))], 1)
        quads.append(local[:, :, np.argsort(axes)])
        panel_of_quad += [len(panel_matrices)] * len(i)
        rotation = np.kron(np.eye(8), np.eye(3)[axes])
        panel_matrices.append([rotation.T @ a @ rotation for a in shell_element(400 / per, thickness)])
    grid, cells = np.unique(np.concatenate(quads).reshape(-1, 3), axis=0, return_inverse=True)
    matrices: Array = np.array(panel_matrices)
    kinds = np.array(panel_of_quad)
    k, m = assemble(cells.reshape(-1, 4), len(grid), 6, lambda c: (matrices[kinds[c], 0], matrices[kinds[c], 1]))
    feet = np.flatnonzero((grid[:, 2] == 0) & (grid[:, :2] % extent[:2] == 0).all(1))
    fixed = np.empty(0, int) if free else (6 * feet[:, None] + np.arange(6)).ravel()
    return Model(grid * 400.0 / per, k, m, fixed)
