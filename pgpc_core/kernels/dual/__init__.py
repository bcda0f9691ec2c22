"""Kernels for searches over prices."""
