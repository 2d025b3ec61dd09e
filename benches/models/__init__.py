"""Structural test models, assembled with NumPy, independently of the solvers that they test.

A model's folder holds K.bin (stiffness), M.bin (consistent mass), b.bin (load) and xyz.bin (node coordinates).
A constrained unknown keeps its row: the diagonal stays in K and is zero in M.
"""

from collections.abc import Callable

from .body import body
from .conrod import MissingDataError, conrod
from .fan import fan
from .files import write_model
from .frame import frame
from .lattices import block, swept_disc, wheel
from .model import Model
from .net import net
from .sheet import sheet

__all__ = ["MODELS", "MissingDataError", "write_model"]

# Each takes the number of unknowns to aim for; the mesh decides the rest.
MODELS: dict[str, Callable[[int], Model]] = {
    "frame": frame,
    "frame10": lambda dofs: frame(dofs, order=2),
    "fan": fan,
    "conrod": conrod,
    "block": block,
    "inclusions": lambda dofs: block(dofs, contrast=1e4),
    "wheel": wheel,
    "mistuned": lambda dofs: wheel(dofs, mistuning=0.05),
    "disc": swept_disc,
    "net": net,
    "body": body,
    "freebody": lambda dofs: body(dofs, free=True),
    "sheet": sheet,
}
