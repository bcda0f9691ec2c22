"""Public channel data, which is kept outside the project."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from pgpc_core import Budgets, Group

from .core.constraints import Setting, azimuths, line_array

ROOT = Path(__file__).parent.parent
DATA_DIR = Path(os.environ.get("CHANNEL_DATA_DIR", ROOT.parent / "shared" / "data"))


def public_file(name):
    path = DATA_DIR / name
    if not path.exists():
        pytest.skip(f"{name} is public data that is not shipped; set CHANNEL_DATA_DIR")
    return path


def masked_public_channels():
    """Ray-traced and measured amplitudes at unit mean gain, each with an EIRP mask that binds."""
    rays = np.load(public_file("nist_qd_raytraced_4x64.npy"))
    plane = np.array([[0, y / 2, z / 2] for y in range(8) for z in range(8)])
    sky = np.array([[az, el] for el in range(-60, 61, 15) for az in range(-90, 91, 10)])
    (packets,) = (v for k, v in loadmat(public_file("csi_data.mat")).items() if k[0] != "_")
    packets = packets[:, ~np.isnan(packets).any(axis=(0, 2, 3))]
    for channels, positions, directions, spectral in (
        (rays, plane, sky, False),
        (rays.reshape(5, 12, 4, 64), plane, sky, False),
        (packets, line_array(4), azimuths(37), False),
        (packets[:3], line_array(4), azimuths(19), True),
    ):
        for k, h in enumerate(channels):
            total, tx = 10.0 ** (k % 4 - 1), h.shape[-1]
            mask = {"type": "eirp", "positions": positions, "directions": directions}
            mask |= {
                "budget": total * tx**0.5 * 0.7 / len(h) ** spectral,
                "per_subcarrier": spectral,
            }
            groups = [Group(range(j, j + tx // 4), total / 3) for j in range(0, tx, tx // 4)]
            yield h / np.sqrt(np.mean(abs(h) ** 2)), Setting(Budgets(total, groups), [mask])


def ray_traced_users(seed):
    """Eight single-antenna users, at unit mean gain."""
    rays = np.load(public_file("nist_qd_raytraced_4x64.npy"))
    rng = np.random.default_rng(seed)
    h = rays[rng.choice(len(rays), 8, replace=False), rng.integers(0, 4, 8)]
    return h / np.sqrt(np.mean(abs(h) ** 2))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)
