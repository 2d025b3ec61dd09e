"""A bogie frame, meshed by Gmsh."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .assembly import in_bands
from .model import Array, Model, Sparse
from .solid import solid


def tetrahedra(build: Callable[[Any], None], dofs: int, order: int, volume: float) -> tuple[Array, Sparse, Sparse]:
    """Mesh the solid that build(occ) draws; returns coordinates, K and M."""
    import gmsh  # Only the models of tetrahedra need it.

    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    build(gmsh.model.occ)
    gmsh.model.occ.synchronize()
    size, target = (volume / (dofs / 3 / order**3)) ** (1 / 3) * 1.2, dofs / 3
    for _ in range(3):
        gmsh.model.mesh.clear()
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.option.setNumber("Mesh.SecondOrderLinear", 1)
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.setOrder(order)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        if abs(len(tags) / target - 1) < 0.08:
            break
        size *= (len(tags) / target) ** (1 / 2.5)
    kind = {1: 4, 2: 11}[order]
    index = np.zeros(int(tags.max()) + 1, int)
    index[tags] = np.arange(len(tags))
    points, weight = gmsh.model.mesh.getIntegrationPoints(kind, f"Gauss{2 * order}")
    shape = gmsh.model.mesh.getBasisFunctions(kind, points, "Lagrange")[1].reshape(len(weight), -1)
    gradient = gmsh.model.mesh.getBasisFunctions(kind, points, "GradLagrange")[1].reshape(len(weight), -1, 3)
    cells = index[gmsh.model.mesh.getElementsByType(kind)[1]].reshape(-1, shape.shape[1])
    gmsh.finalize()
    xyz = coordinates.reshape(-1, 3)
    xyz, cells = in_bands(xyz, cells)
    return (xyz, *solid(xyz, cells, shape, gradient, np.array(weight)))


def frame(dofs: int, order: int = 1) -> Model:
    """A welded H-frame of box beams in tetrahedra, like a railway bogie, held at six unknowns."""

    def build(occ: Any) -> None:
        def beams(t: float) -> Any:
            boxes = [(t, y + t, t, 2400 - 2 * t, 200 - 2 * t, 240 - 2 * t) for y in (0, 1500)]
            boxes += [(x + t, 100, 30 + t, 180 - 2 * t, 1500, 180 - 2 * t) for x in (750, 1470)]
            tags = [(3, occ.addBox(*box)) for box in boxes]
            return occ.fuse(tags[:1], tags[1:])[0]

        body = occ.cut(beams(0), beams(22))[0]
        occ.cut(body, [(3, occ.addCylinder(x, -10, 120, 0, 1720, 0, 55)) for x in (300, 1200, 2100)])

    xyz, k, m = tetrahedra(build, dofs, order, 1.1e8)
    a, b, c = (np.linalg.norm(xyz - p, axis=1).argmin() for p in ([0, 0, 0], [2400, 0, 0], [0, 1700, 0]))
    return Model(xyz, k, m, np.array([3 * a, 3 * a + 1, 3 * a + 2, 3 * b + 1, 3 * b + 2, 3 * c + 2]))
