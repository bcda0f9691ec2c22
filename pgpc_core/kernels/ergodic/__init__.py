"""Kernels for `solvers.ergodic`, and for simulation."""
