"""One link over a fixed matrix. `methods` chooses among the solvers."""
