"""A thin-walled fan wheel, meshed by Gmsh."""

from typing import Any

import numpy as np

from .frame import tetrahedra
from .model import Model

BLADES = 11


def fan(dofs: int) -> Model:
    """Two 6 mm discs with blades between them, clamped at the hub. Its ten-node tetrahedra are wider than the walls."""

    def build(occ: Any) -> None:
        discs = [(3, occ.addCylinder(0, 0, z, 0, 0, 6, 500)) for z in (0, 200)]
        blades = [(3, occ.addBox(230, -90, 3, 230, 4, 200)) for _ in range(BLADES)]
        for number, blade in enumerate(blades):
            occ.rotate([blade], 0, 0, 0, 0, 0, 1, number * 2 * np.pi / BLADES)
        wheel = occ.fuse(discs[:1], discs[1:] + blades)[0]
        occ.cut(wheel, [(3, occ.addCylinder(0, 0, z, 0, 0, 10, radius)) for z, radius in ((-2, 60), (198, 220))])

    xyz, k, m = tetrahedra(build, dofs, 2, 7e7)
    return Model(xyz, k, m, np.flatnonzero(np.repeat(np.hypot(xyz[:, 0], xyz[:, 1]) < 90, 3)))
