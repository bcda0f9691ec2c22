import subprocess
import sys

import pytest

from tests.public_data import ROOT

pytestmark = pytest.mark.slow

SCRIPT = """
import numba, numpy as np
from pgpc_core import *
from pgpc_service.processes.warmup import warm_up

def loaded():
    import sys
    kernels = [module for name, module in sys.modules.items() if ".kernels." in name]
    return {
        (name, signature)
        for module in kernels
        for name, each in vars(module).items()
        for signature in getattr(each, "signatures", ())
    }

warm_up()
before = loaded()
from tests.core.hard_matrices import hard_problem
from tests.core.models import random_channel
from tests.core.problems import random_budgets
for seed in range(150):
    _, h, budgets = hard_problem(seed)
    rng = np.random.default_rng(seed)
    fading, terms = random_channel(rng, 5, 1.0)[0], random_budgets(rng, 5)
    for channel, limits in ((Matrix(np.asfortranarray(h)), budgets), (fading, terms)):
        bounds(channel, limits), baseline(channel, limits)
    simulate(fading, solve(fading, terms), samples=9)
for channel in (Rician(3, 4, k_factor=1), Rayleigh(3, 4, rx_correlation=0.5)):
    bounds(channel, Budgets(1)), baseline(channel, Budgets(1))
from tests.core.hard_limits import hard_cell, hard_link
for seed in range(24):
    h, setting, link = hard_link(seed)
    solve(Matrix(np.asfortranarray(h)), setting.budgets, link=link)
    h, users, precoding, setting, link, objective = hard_cell(seed)
    solve(Downlink(h, users, precoding), setting.budgets, link=link, objective=objective)
from tests.core.radio import hard_radio
for seed in range(0, 64, 4):
    hard_radio(seed).solve()
for shape in ((3, 1, 4), (3, 2, 2, 4), (3, 5, 2)):
    solve_batch(Matrix(rng.normal(size=shape)), Budgets(10), noise_power=1)
    solve(Downlink(rng.normal(size=(2, 4)), None, "linear"), Budgets(10), link=Link(snr_gap_db=1))
from tests.core.carriers import carrier, spectral_mask
for seed, case in enumerate(map(carrier, range(6))):
    for budgets in (case.budgets, spectral_mask(seed, case).budgets):
        solve(Matrix(case.given), budgets, noise_power=case.noise)
from tests.core.networks import hard_network
for seed in range(12):
    network = hard_network(seed, most=40)
    network.gains = np.asfortranarray(network.gains)
    network.solve()
assert loaded() == before, loaded() - before

# On threads, the steps of a compiled solver are called one by one, and may load from the cache.
with numba.core.event.install_recorder("numba:compile") as compiled:
    solve(Matrix(rng.normal(size=(3000, 4, 64))), Budgets(1, antennas=0.02))
assert not compiled.buffer
"""


def test_no_request_meets_a_kernel_that_warming_missed():
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=ROOT, capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stderr[-3000:]
