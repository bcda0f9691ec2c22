"""Each family's table of methods."""

from importlib import import_module

TABLES = {
    family: import_module(f"pgpc_core.solvers.{family}.methods").METHODS
    for family in ("tones", "matrix", "ergodic", "downlink")
}
