"""Zeros and ties in a channel to 64 antennas. Each case gives it, budgets and the rows' weights."""

import numpy as np

from pgpc_core import Budgets, Group

SHARES = np.linspace(0.5, 2, 8) * 1.25


def changed(array, index, value=0):
    array = array.copy()
    array[index] = value
    return array


def budgets_with(total=10.0, antennas=None, *, zero_group=False):
    shares = changed(SHARES, 2) if zero_group else SHARES
    groups = [Group(range(8 * j, 8 * j + 8), share) for j, share in enumerate(shares)]
    return Budgets(total, groups, antennas)


def _case(change=lambda h: h, idle_users=(), **budgets):
    def make(h):
        return change(h), budgets_with(**budgets), changed(np.ones(h.shape[-2]), list(idle_users))

    return make


def _zeros(index):
    return lambda h: changed(h, index)


plain = _case()
CASES = {
    "a weight of 0": _case(idle_users=[2]),
    "a group budget of 0": _case(zero_group=True),
    "an antenna budget of 0": _case(antennas=changed(np.full(64, 100.0), 0)),
    "a dead antenna": _case(_zeros(np.s_[..., 0])),
    "a dead group": _case(_zeros(np.s_[..., 56:]), total=12),
    "a dead group and no total": _case(_zeros(np.s_[..., 16:24]), total=None),
    "a dead row": _case(_zeros(np.s_[..., 1, :])),
    "an idle subcarrier": _case(_zeros(0)),
    "a row dead on one subcarrier": _case(_zeros((0, 1))),
    "a total equal to the groups": _case(total=SHARES.sum()),
    "equal singular values": _case(lambda h: 8 * np.linalg.qr(h.mT)[0].mT),
    "duplicate rows": _case(lambda h: changed(h, np.s_[..., 1, :], h[..., 0, :])),
}
FOR_LINKS = [case for case in CASES if case != "a weight of 0"]
WIDEBAND_ONLY = ["an idle subcarrier", "a row dead on one subcarrier"]
