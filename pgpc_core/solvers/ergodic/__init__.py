"""One covariance for a fading channel. `methods` chooses among the solvers."""
