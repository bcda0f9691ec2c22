"""Max-min power control in the cell-free networks of Ngo et al. (arXiv 1602.08232).

Arguments: [networks [picture.png]].
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from pgpc_core import Budgets, MaxMin, PathLoss, Pilots, baseline, solve

SITES, USERS, SIDE_KM, MHZ, BANDWIDTH_HZ, SITE_WATTS = 100, 40, 1.0, 1900, 20e6, 0.2
NOISE_WATTS = 1.381e-23 * 290 * BANDWIDTH_HZ * 10 ** (9 / 10)
PILOTS = Pilots(20, power=0.1, coherence=200)


def loss_db(km, site_height=15, user_height=1.65):
    """Hata-COST231 beyond 50 m, free space's slope down to 10 m, and flat within that."""
    log_f = np.log10(MHZ)
    at_1_km = 46.3 + 33.9 * log_f - 13.82 * np.log10(site_height)
    at_1_km -= (1.1 * log_f - 0.7) * user_height - (1.56 * log_f - 0.8)
    return at_1_km + 15 * np.log10(np.maximum(km, 0.05)) + 20 * np.log10(np.maximum(km, 0.01))


def network(rng):
    """Gains as [user][site], in a square whose opposite edges are joined."""
    apart = abs(rng.uniform(0, SIDE_KM, (USERS, 1, 2)) - rng.uniform(0, SIDE_KM, (SITES, 2)))
    km = np.linalg.norm(np.minimum(apart, SIDE_KM - apart), axis=2)
    return 10 ** ((rng.normal(0, 8, km.shape) * (km > 0.05) - loss_db(km)) / 10)


def run(networks):
    """Each user's Mbit/s, under max-min and under the baseline. The downlink has half the time."""
    rng, budgets, nats = np.random.default_rng(0), Budgets(antennas=SITE_WATTS), []
    for _ in range(networks):
        channel = PathLoss(network(rng), pilots=PILOTS)
        found = solve(channel, budgets, noise_power=NOISE_WATTS, objective=MaxMin())
        assert found.status == "optimal"
        usual = baseline(channel, budgets, noise_power=NOISE_WATTS)
        nats.append([[user.rate for user in found.users], usual.user_rates])
    return np.hstack(nats) / np.log(2) * BANDWIDTH_HZ / 2 / 1e6


def main(networks="200", picture=None):
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes, names = figure.subplots(), ("Max-min", "Power by root of gain")
    for rates, name in zip(run(int(networks)), names, strict=True):
        print(label := f"{name}: 95% get {np.percentile(rates, 5):.1f} Mbit/s")
        line = axes.ecdf(rates, label=label, linewidth=2)
        axes.plot(np.percentile(rates, 5), 0.05, "o", color=line.get_color())
    axes.set(xlabel="Downlink rate (Mbit/s)", ylabel="Share of users with a lower rate")
    axes.set(title=f"{SITES} sites and {USERS} users, over {networks} networks", xlim=(0, 20))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, frameon=False, fontsize=9)
    axes.grid(color="0.9")
    if picture:
        figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
