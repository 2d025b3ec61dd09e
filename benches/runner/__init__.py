"""Runs suites of models and solvers, and prints their tables."""
