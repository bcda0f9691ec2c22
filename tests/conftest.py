import os

# Before NumPy loads: on small matrices a BLAS pool only slows things down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Job workers run at the lowest priority, and tests on the other cores would starve them.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.nice(19)

from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
