"""Iterative solvers in the gradient domain."""
