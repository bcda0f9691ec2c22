"""Kernels for `solvers.tones`."""
