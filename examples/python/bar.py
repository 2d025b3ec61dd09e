"""Stretch a steel bar with petsc4py, find its modes with slepc4py, and check both answers.

    mpiexec -n 2 python3 bar.py -dll_append /path/to/libmodalith.so

-cells sets the cells through the height, and -modes the number of modes; 0 needs no slepc4py. PETSc's and SLEPc's own
options apply too.
"""

import itertools
import sys
from functools import reduce

import numpy as np
import petsc4py
from numpy.typing import NDArray

# PETSc reads -dll_append as it starts, which the next import would do without the command line.
petsc4py.init(sys.argv)

from petsc4py import PETSc  # noqa: E402

Array = NDArray[np.float64]

# In metres, kilograms and seconds.
HEIGHT, PROPORTIONS = 0.1, (10, 2, 1)
YOUNG, POISSON, DENSITY, STRESS = 210e9, 0.3, 7850.0, 100e6


def cube_matrices(side: float) -> tuple[Array, Array]:
    """The stiffness and mass of a trilinear cube, with z running fastest through its corners."""
    # Integrals along one axis, by whether the left and the right shape function are differentiated.
    mixed = np.array([[-0.5, -0.5], [0.5, 0.5]])
    line = {
        (False, False): np.array([[2, 1], [1, 2]]) * side / 6,
        (True, True): np.array([[1, -1], [-1, 1]]) / side,
        (True, False): mixed,
        (False, True): mixed.T,
    }

    def integral(left: int | None, right: int | None) -> Array:
        return np.asarray(reduce(np.kron, [line[axis == left, axis == right] for axis in range(3)]))

    shear = YOUNG / (2 * (1 + POISSON))
    lame = 2 * shear * POISSON / (1 - 2 * POISSON)
    stiffness = np.zeros((24, 24))
    for a, b in itertools.product(range(3), repeat=2):
        stiffness[a::3, b::3] += lame * integral(a, b) + shear * integral(b, a)
        stiffness[a::3, a::3] += shear * integral(b, b)
    return stiffness, np.asarray(DENSITY * np.kron(integral(None, None), np.eye(3)))


class Bar:
    """A bar that slides on the planes x = 0, y = 0 and z = 0, and is pulled at its far end."""

    def __init__(self, cells: int) -> None:
        side = HEIGHT / cells
        shape = [cells * proportion + 1 for proportion in PROPORTIONS]
        grid = np.indices(shape).reshape(3, -1).T
        nodes = np.arange(len(grid)).reshape(shape)
        corners = [np.roll(nodes, [-i, -j, -k], (0, 1, 2))[:-1, :-1, :-1] for i, j, k in np.ndindex(2, 2, 2)]
        cubes = np.stack(corners, axis=-1).reshape(-1, 8)
        self.cubes = np.array_split(cubes, PETSc.COMM_WORLD.size)[PETSc.COMM_WORLD.rank]
        self.unknowns = grid.size

        self.stiffness, self.mass = map(self.assemble, cube_matrices(side))
        first, end = self.stiffness.getOwnershipRange()
        local = grid[first // 3 : end // 3]
        self.points = side * local

        # A held unknown keeps a stiffness but no mass, so it adds no mode.
        held = (first + np.flatnonzero(local == 0)).astype(PETSc.IntType)
        self.stiffness.zeroRowsColumns(held, diag=YOUNG * side)
        self.mass.zeroRowsColumns(held, diag=0.0)

        # A node on an edge of the pulled face has half the area of one inside it.
        on_edge = (local[:, 1:] == 0) | (local[:, 1:] == grid[-1, 1:])
        area = np.where(on_edge, side / 2, side).prod(axis=1) * (local[:, 0] == grid[-1, 0])
        self.load = self.vector(np.outer(area, [STRESS, 0, 0]))
        self.stiffness.setNearNullSpace(PETSc.NullSpace().createRigidBody(self.vector(self.points)))

    def assemble(self, cube_matrix: Array) -> PETSc.Mat:
        """The sum of one matrix over all cubes."""
        matrix = PETSc.Mat().createAIJ(self.unknowns, bsize=3, nnz=(81, 81))
        for cube in self.cubes.astype(PETSc.IntType):
            matrix.setValuesBlocked(cube, cube, cube_matrix, addv=True)
        matrix.assemble()
        return matrix

    def vector(self, values: Array) -> PETSc.Vec:
        """A vector with three values for each of this rank's nodes."""
        vector = self.stiffness.createVecRight()
        vector.setArray(values.ravel())
        return vector


def require(holds: bool, complaint: str) -> None:
    """End with status 1 unless the condition holds."""
    if not holds:
        sys.exit(f"error: {complaint}")


def stretch(bar: Bar) -> None:
    """Solve with cgcg. The exact displacement is linear, so the elements reproduce it."""
    ksp = PETSc.KSP().create()
    ksp.setOperators(bar.stiffness)
    ksp.setType("cgcg")
    ksp.setTolerances(rtol=1e-10)
    ksp.setFromOptions()
    displacement = bar.load.duplicate()
    ksp.solve(bar.load, displacement)
    require(ksp.getConvergedReason() > 0, f"{ksp.getType()} stopped with reason {ksp.getConvergedReason()}")

    exact = bar.vector(bar.points * np.array([1, -POISSON, -POISSON]) * STRESS / YOUNG)
    error = (displacement - exact).norm() / exact.norm()
    PETSc.Sys.Print(f"{ksp.getType()}: {ksp.getIterationNumber()} iterations, relative error {error:.1e}")
    require(error < 1e-7, "the displacement is not the exact one")


def vibrate(bar: Bar, modes: int) -> None:
    """Find the lowest modes with mlms, and again with Krylov-Schur and shift-and-invert."""
    from slepc4py import SLEPc

    def frequencies(eps: SLEPc.EPS) -> Array:
        eps.setOperators(bar.stiffness, bar.mass)
        eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
        eps.setDimensions(modes)
        eps.setFromOptions()
        eps.solve()
        require(eps.getConverged() >= modes, f"{eps.getType()} found {eps.getConverged()} of {modes} modes")
        return np.asarray(np.sqrt([eps.getEigenvalue(i).real for i in range(modes)]) / (2 * np.pi))

    eps = SLEPc.EPS().create()
    eps.setType("mlms")
    found = frequencies(eps)

    reference = SLEPc.EPS().create()
    reference.setOptionsPrefix("reference_")
    reference.setTarget(0.0)
    reference.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
    reference.getST().setType(SLEPc.ST.Type.SINVERT)
    error = np.abs(found / frequencies(reference) - 1).max()
    PETSc.Sys.Print(f"{eps.getType()}: {modes} modes, {found[0]:.2f} to {found[-1]:.2f} Hz, relative error {error:.1e}")
    require(error < 1e-7, "the frequencies are not those of Krylov-Schur")


def main() -> None:
    """Read the options, and solve both problems."""
    options = PETSc.Options()
    cells, modes = options.getInt("cells", 4), options.getInt("modes", 20)
    require(cells > 0 and modes >= 0, "-cells must be positive, and -modes not negative")
    bar = Bar(cells)
    PETSc.Sys.Print(f"unknowns: {bar.unknowns}")
    stretch(bar)
    if modes:
        vibrate(bar, modes)


if __name__ == "__main__":
    main()
