"""Kernels for `solvers.matrix`, of which the Gram search also serves `solvers.downlink`."""
