"""Proportional-fair scheduling. Arguments: [slots [SNR in dB [error in dB [amplifiers]]]]."""

import sys

import numpy as np

from pgpc_core import Budgets, Downlink, EstimationError, Group, User, evaluate, solve

USERS, TX, MOST, MEMORY, WINDOW, DEADLINE = 16, 8, 4, 0.95, 100, 0.05


def usual(h, weights, variance, budgets):
    """Semi-orthogonal selection with regularised zero-forcing, stopped at the best count."""
    cell, rest, chosen, tried = Downlink(h, estimation_error=EstimationError(variance)), h, [], []
    for count in range(1, MOST + 1):
        left = np.linalg.norm(rest, axis=1)
        chosen.append(k := np.argmax(weights * np.log1p(left**2 / count / (1 + variance))))
        rest = rest - np.outer(rest @ rest[k].conj(), rest[k]) / left[k] ** 2
        rows, f = h[chosen] / np.sqrt(1 + variance[chosen, None]), np.zeros((TX, USERS), complex)
        beams = rows.conj().T @ np.linalg.inv(rows @ rows.conj().T + count * np.eye(count))
        f[:, chosen] = beams / np.linalg.norm(beams, axis=0)
        tried.append(f / np.sqrt(1 + evaluate(cell, budgets, f).max_violation))
    return max(tried, key=lambda f: weights @ [u.rate for u in evaluate(cell, budgets, f).users])


def run(slots=1000, snr_db=15, error_db=-10, amplifiers=4, *, time_limit=DEADLINE, seed=0):
    """Each user's mean bit/s/Hz on the true channel: PGPC's row, and then the usual rule's."""
    rng, error = np.random.default_rng(seed), 10 ** (error_db / 10)
    gains = 10 ** ((snr_db + np.linspace(-10, 10, USERS)) / 10)
    budgets = Budgets(
        groups=[Group(a, 1 / amplifiers) for a in np.split(np.arange(TX), amplifiers)]
    )

    def draw():
        return np.sqrt(gains / 2)[:, None] * (rng.normal(size=(USERS, TX, 2)) @ [1, 1j])

    true, last, averages, earned = draw(), None, np.ones((2, USERS)), np.zeros((2, USERS))
    for slot in range(slots):
        true = MEMORY * true + np.sqrt(1 - MEMORY**2) * draw()
        least_squares = true + np.sqrt(error) * draw()
        h, variance = least_squares / (1 + error), gains * error / (1 + error)  # shrunk to MMSE
        users, doubt = [User(weight=w) for w in 1 / averages[0]], EstimationError(variance)
        cell = Downlink(h, users, "linear", estimation_error=doubt, max_users=MOST)
        last = solve(cell, budgets, start=last, time_limit=time_limit)
        sent = last, usual(h, 1 / averages[1], variance, budgets)
        rates = np.array(
            [[u.rate for u in evaluate(Downlink(true), budgets, f).users] for f in sent]
        )
        averages += (rates - averages) / min(slot + 2, WINDOW)
        earned += rates
    return earned / slots / np.log(2)


if __name__ == "__main__":
    for name, bits in zip(("PGPC", "Usual"), run(*map(int, sys.argv[1:])), strict=True):
        print(f"{name}: mean {bits.mean():.3f}, 5th percentile {np.percentile(bits, 5):.3f}")
