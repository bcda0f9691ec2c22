"""Independent ways to the same answers."""

import mpmath
import numpy as np


def paper_bisection(gains, total, groups):
    """Propositions 1 and 2, in 60 digits. Returns the powers and mu."""
    with mpmath.workdps(60):
        gains = [mpmath.mpf(float(gain)) for gain in gains]

        def filled(price, antennas):
            return sum(max(1 / price - 1 / gains[i], 0) for i in antennas)

        def root(decreasing, target):
            low, high = mpmath.mpf(0), max(gains)
            for _ in range(190):
                middle = (low + high) / 2
                low, high = (middle, high) if decreasing(middle) > target else (low, middle)
            return high

        mu = 0
        if sum(group.budget for group in groups) > total:
            mu = root(lambda x: sum(min(g.budget, filled(x, g.antennas)) for g in groups), total)
        powers = np.zeros(len(gains))
        for group in groups:
            price = max(mu, root(lambda x, g=group: filled(x, g.antennas), group.budget))
            for i in group.antennas:
                powers[i] = filled(price, [i])
        return powers, float(mu)


def paper_algorithm_1(m, total, groups):
    powers, remaining, power, antennas = np.zeros(m), list(groups), total, m

    def active(group):
        return power / antennas >= group.budget / len(group.antennas)

    while any(active(group) for group in remaining):
        for group in list(remaining):
            if active(group):
                powers[group.antennas] = group.budget / len(group.antennas)
                power -= group.budget
                antennas -= len(group.antennas)
                remaining.remove(group)
    for group in remaining:
        powers[group.antennas] = power / antennas
    return powers


def telatar(tx, rx, power_each):
    """Telatar's Laguerre integral (1999, Theorem 2)."""
    few, extra = min(tx, rx), abs(tx - rx)

    def integrand(x):
        density = sum(
            mpmath.laguerre(k, extra, x, zeroprec=300) ** 2
            * mpmath.factorial(k)
            / mpmath.factorial(k + extra)
            for k in range(few)
        )
        return (
            mpmath.log1p(power_each * x) / min(power_each, 1) * density * x**extra * mpmath.exp(-x)
        )

    top = 4 * (tx + rx) + 80
    with mpmath.workdps(20):
        cuts = [0, 1e-12, 1e-9, 1e-6, 1e-3, 0.1, *np.linspace(1, top, 12)]
        return float(mpmath.quad(integrand, cuts, method="gauss-legendre")) * min(power_each, 1)


def gaussians(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def log_dets(channels, covariance):
    received = channels @ covariance @ channels.conj().swapaxes(-1, -2)
    return np.linalg.slogdet(np.eye(channels.shape[-2]) + received)[1]
