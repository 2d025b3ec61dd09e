"""What a model is, and the steel that all are made of. Units are N, mm and s."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = sp.csr_matrix

YOUNG, POISSON, DENSITY = 210e3, 0.3, 7.85e-9
LAME = YOUNG * POISSON / ((1 + POISSON) * (1 - 2 * POISSON))
SHEAR = YOUNG / (2 * (1 + POISSON))
GAUSS2 = np.array([-1, 1]) / np.sqrt(3)


class Model(NamedTuple):
    """An unconstrained structure, with its unknowns interlaced by node, and the unknowns to hold."""

    xyz: Array
    stiffness: Sparse
    mass: Sparse
    fixed: Array
