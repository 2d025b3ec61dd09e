"""The terms of a comparison."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Solver:
    """A row of a table. Solvers run with one rank a core, or, if threaded, with one rank on all the cores.

    A peer outside PETSc has a program of its own, which takes the place of the client.
    """

    label: str
    options: str
    ours: bool = False
    threaded: bool = False
    memory_baseline: bool = False
    program: tuple[str, ...] = ()


@dataclass(frozen=True)
class Case:
    """A model, its default size, and for an eigenproblem how many modes are wanted."""

    model: str
    dofs: int
    modes: int = 0


@dataclass(frozen=True)
class Comparison:
    """What a case prints, and whether modalith's answers were right."""

    markdown: str
    passed: bool
