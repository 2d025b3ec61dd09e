"""A real part: the connecting rod of FrontISTR's tutorial (MIT licence, FrontISTR Commons)."""

import gzip
import itertools
import os
from pathlib import Path

import numpy as np

from .assembly import in_bands
from .model import Array, Model
from .solid import solid


class MissingDataError(Exception):
    """A model needs a file that is not part of the project."""


def mesh_file() -> Path:
    """The mesh, in the folder of public data."""
    folder = os.environ.get("MODALITH_DATA")
    if folder and (path := Path(folder, "frontistr/conrod.msh.gz")).is_file():
        return path
    raise MissingDataError("set MODALITH_DATA to a folder that holds FrontISTR's mesh as frontistr/conrod.msh.gz")


def quadratic_tetrahedron() -> tuple[Array, Array, Array]:
    """Shape functions in FrontISTR's node order, their gradients, and the weights of a collapsed Gauss rule."""
    line, w = np.polynomial.legendre.leggauss(4)
    a, b, c = np.array(list(itertools.product((line + 1) / 2, repeat=3))).T
    weight = np.prod(list(itertools.product(w / 2, repeat=3)), 1) * (1 - a) ** 2 * (1 - b)
    bary = np.stack([(1 - a) * (1 - b) * (1 - c), a, (1 - a) * b, (1 - a) * (1 - b) * c], 1)[:, :, None]
    slope = np.vstack([-np.ones(3), np.eye(3)])
    i, j = [1, 0, 0, 0, 1, 2], [2, 2, 1, 3, 3, 3]
    shape = np.hstack([bary * (2 * bary - 1), 4 * bary[:, i] * bary[:, j]])[:, :, 0]
    gradient = np.hstack([(4 * bary - 1) * slope, 4 * (bary[:, i] * slope[j] + bary[:, j] * slope[i])])
    return shape, gradient, weight


def conrod(_dofs: int) -> Model:
    """FrontISTR's connecting rod (ten-node tetrahedra, 282,141 unknowns), clamped at its group FIX."""
    with gzip.open(mesh_file(), "rt") as file:
        sections = {head.strip(): rows for head, *rows in (part.splitlines() for part in file.read().split("!")[1:])}
    nodes = np.loadtxt(sections["NODE, NGRP=GLOBAL"], delimiter=",")
    cells = np.loadtxt(sections["ELEMENT,TYPE=342,EGRP=P1"], int, delimiter=",")[:, 1:]
    used, cells = np.unique(cells, return_inverse=True)
    xyz = nodes[np.searchsorted(nodes[:, 0], used), 1:]
    held = set(map(tuple, xyz[np.isin(used, np.loadtxt(sections["NGROUP,NGRP=FIX"]))]))
    xyz, cells = in_bands(xyz, cells.reshape(-1, 10))
    fixed = np.flatnonzero(np.repeat([tuple(x) in held for x in xyz], 3))
    return Model(xyz, *solid(xyz, cells, *quadratic_tetrahedron()), fixed)
