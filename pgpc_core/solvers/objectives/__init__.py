"""Least power and energy efficiency, as searches around a family's solvers."""
