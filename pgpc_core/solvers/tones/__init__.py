"""Antennas or tones that do not interfere. `methods` chooses among the solvers."""
