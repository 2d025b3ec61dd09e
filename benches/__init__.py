"""Benchmarks against the solvers that come with PETSc and SLEPc. scripts/bench runs them."""
