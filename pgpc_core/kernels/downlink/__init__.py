"""Kernels for choosing users."""
