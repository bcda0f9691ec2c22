"""How a mode, or a tone, responds to its price.

A mode of gain sigma at its price, with the weight w, takes the SNR s that maximises

    phi = w ln(1 + s) - s / sigma + tau ln s,    s <= max_snr.

With tau = 0 that is s = clip(w sigma - 1, 0, max_snr); tau > 0 smooths the kink at zero.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Floats
from ....settings import Modes
from ...line_search import bisect


@dataclass(frozen=True, slots=True)
class ModeResponse:
    """Derivatives are in ln sigma and ln w, without the term that a first derivative adds."""

    snrs: Floats
    values: Floats
    spending: Floats
    """s / sigma: the power times its price, and phi's first derivative in ln sigma."""
    weighted_rates: Floats
    """Its first derivative in ln w."""
    by_gain: Floats
    """sigma^2 phi'' + 2 s / sigma, which is never negative."""
    mixed: Floats
    by_weight: Floats


def respond(
    sigma: Floats, weights: Floats | float, max_snr: Floats | float, tau: float
) -> ModeResponse:
    """A gain of zero stands for no mode at all."""
    exists = sigma > 0
    excess = (sigma * weights - 1) + sigma * tau
    if tau:
        root = np.sqrt(excess * excess + 4 * tau * sigma) + abs(excess)
        free = np.where(excess > 0, root / 2, 2 * tau * sigma / root)
    else:
        free = np.maximum(excess, 0.0)
    snrs = np.minimum(free, max_snr)
    spending = snrs / np.where(exists, sigma, 1.0)
    rates = weights * np.log1p(snrs)
    values = rates - spending
    if tau:
        values += tau * np.log(np.where(snrs > 0, snrs, 1.0))
    # With the MMSE's complement c = s / (1 + s), s's own curvature is (w c^2 + tau) / s^2.
    complement = weights * snrs / (1 + snrs)
    stiffness = complement * snrs / (1 + snrs) + tau
    inverse = ((free < max_snr) & (snrs > 0)) / np.where(stiffness > 0, stiffness, 1.0)
    by_gain, mixed = spending * spending * inverse, spending * complement * inverse
    return ModeResponse(snrs, values, spending, rates, by_gain, mixed, complement**2 * inverse)


def divided_differences(sigma: Floats, modes: ModeResponse, choice: Floats | None = None) -> Floats:
    """Of phi', times both gains, with the last axis twice. `choice` is the curvature that choosing
    among the modes adds, which on the diagonal is left to be added with its coupling."""
    second = modes.by_gain - 2 * modes.spending
    if sigma.shape[-1] == 1:
        return second[..., None]
    gaps = sigma[..., :, None] - sigma[..., None, :]
    crossed = modes.spending[..., :, None] * sigma[..., None, :]
    is_tie = abs(gaps) <= Modes.TIE * sigma[..., None]
    differences = (crossed - crossed.mT) / np.where(is_tie, 1.0, gaps)
    tied = (second[..., :, None] + second[..., None, :]) / 2
    if choice is not None:
        tied += (choice[..., :, None] + choice[..., None, :]) / 2 * (1 - np.eye(sigma.shape[-1]))
    return np.where(is_tie, tied, differences)


def select_top_modes(modes: ModeResponse, count: int, tau: float) -> tuple[ModeResponse, Floats]:
    """Let only `count` modes earn, along the last axis, in which gains fall.

    With tau > 0 each is chosen to a degree t in (0, 1), under the barrier ln t + ln(1 - t), and the
    degrees add up to `count`. Also returns how each degree grows with its mode's value.
    """
    values = modes.values
    chosen, growth = np.zeros(values.shape), np.zeros(values.shape)
    chosen[..., :count] = 1.0
    total = chosen * values
    if tau:
        ordered, slack = -np.sort(-values, axis=-1), 4 * values.shape[-1] * tau
        low, high = ordered[..., count, None] - slack, ordered[..., count - 1, None] + slack
        high = bisect(
            lambda at: _degrees(values - at, tau).sum(axis=-1, keepdims=True) > count, low, high, 60
        )
        margins = values - high
        chosen, passed = _degrees(margins, tau), _degrees(-margins, tau)
        growth = (chosen * passed) ** 2 / (tau * (chosen**2 + passed**2))
        total = chosen * margins + tau * np.log(chosen * passed) + high * count / values.shape[-1]
    scaled = {name: chosen * getattr(modes, name) for name in _SCALED_BY_CHOICE}
    return replace(modes, values=total, **scaled), growth


_SCALED_BY_CHOICE = ("spending", "weighted_rates", "by_gain", "mixed", "by_weight")


def _degrees(margins: Floats, tau: float) -> Floats:
    root = np.hypot(margins, 2 * tau)
    shortfall = np.where(margins > 0, 4 * tau * tau / (root + abs(margins)), root - margins)
    degrees: Floats = 2 * tau / (2 * tau + shortfall)
    return degrees


def price_level(
    sigma: Floats, weights: Floats | float, max_snr: Floats | float, cost: float
) -> float:
    """The factor on all prices at which the modes spend just what the budgets then cost."""
    gains, each = sigma[sigma > 0], np.broadcast_to(weights, sigma.shape)[sigma > 0]
    order = np.argsort(-gains * each)
    levels = np.cumsum(each[order]) / (cost + np.cumsum(1 / gains[order]))
    level = float(levels[max(0, np.count_nonzero(levels < (gains * each)[order]) - 1)])
    capped = float((np.broadcast_to(max_snr, sigma.shape)[sigma > 0] / gains).sum())
    # Where every mode can reach its cap, the prices are headed for zero.
    return level if capped > cost else level * capped / cost / (1 + float(np.min(max_snr)))
