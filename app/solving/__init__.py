"""Solve, batch and sweep: the one path that routes, jobs and the command line share."""
