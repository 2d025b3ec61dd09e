"""What is compared: the suites and their models."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..models.net import net_nodes
from . import command, cutoff, direct, modes, net, pfem, statics, symmetry
from .case import Case, Comparison
from .client import Client


@dataclass(frozen=True)
class Suite:
    """`compare` runs on the folder of each case's model. The time limit is that of one run, in seconds."""

    cases: tuple[Case, ...]
    compare: Callable[[Client, Case, Path], Comparison]
    time_limit: float = 120
    needs_files: bool = True


SUITES = {
    "statics": Suite(tuple(Case(model, 300_000) for model in ("conrod", "frame", "frame10", "block")), statics.compare),
    "direct": Suite(tuple(Case(model, 300_000) for model in ("body", "fan", "frame10", "conrod")), direct.compare),
    "modes": Suite((Case("body", 100_000, 500), Case("frame", 100_000, 300)), modes.compare, time_limit=600),
    "few-modes": Suite((Case("body", 100_000, 20), Case("frame", 100_000, 20)), modes.compare),
    "cutoff": Suite((Case("sheet", 10_000, 20),), cutoff.compare),
    "symmetry": Suite(tuple(Case(model, 300_000) for model in ("wheel", "mistuned", "disc")), symmetry.compare),
    "net": Suite(tuple(Case("net", net_nodes(rings)) for rings in net.RINGS), net.compare),
    "products": Suite((Case("cube", 1_000_000),), pfem.products, needs_files=False),
    "poisson": Suite((Case("cube", 1_000_000),), pfem.solves, needs_files=False),
    "reading": Suite((Case("conrod", 300_000),), command.reading),
    "command": Suite((Case("conrod", 300_000), Case("frame", 300_000), Case("body", 100_000, 100)), command.solving),
}
