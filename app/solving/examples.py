"""Working problems, for the API docs, the page and warming the kernels."""

from typing import Any

PROBLEMS: dict[str, dict[str, Any]] = {
    "Fixed channel (the paper's first example)": {
        "channel": {"type": "orthogonal", "gains": [1, 10, 3, 0.3, 0.4, 0.6, 0.9, 1, 1]},
        "total_power": 10,
        "groups": [
            {"antennas": [0, 1, 2], "budget": 2},
            {"antennas": [3, 4, 5, 6], "budget": 12},
            {"antennas": [7, 8], "budget": 4},
        ],
    },
    "Fading channel (the paper's second example)": {
        "channel": {"type": "orthogonal_fading", "tx_antennas": 8},
        "total_power": 10,
        "groups": [
            {"antennas": [0, 1, 2], "budget": 15},
            {"antennas": [3, 4, 5, 6], "budget": 3},
            {"antennas": [7], "budget": 6},
        ],
    },
    "Two amplifiers in dBm": {
        "channel": {"type": "orthogonal", "gains": [-118, -121, -125, -131, -120, -127]},
        "units": {"power": "dBm", "gain": "dB"},
        "noise_power": -94,
        "bandwidth_hz": 20e6,
        "total_power": 40,
        "groups": [
            {"name": "north", "size": 4, "budget": 36},
            {"name": "south", "size": 2, "budget": 39},
        ],
        "include": ["bounds", "baseline"],
    },
    "Rayleigh MIMO": {
        "channel": {"type": "rayleigh", "tx_antennas": 8, "rx_antennas": 4},
        "total_power": 10,
        "groups": [{"size": 4, "budget": 3}, {"size": 4, "budget": 12}],
    },
    "Fixed matrix with antenna budgets": {
        "channel": {
            "type": "matrix",
            "real": [[0.9, -0.4, 0.3, 1.1], [0.2, 0.8, -0.7, 0.5]],
            "imag": [[0.1, 0.6, -0.5, 0.0], [-0.9, 0.3, 0.2, 0.4]],
        },
        "total_power": 6,
        "groups": [{"size": 2, "budget": 2}, {"size": 2, "budget": 5}],
        "antenna_budgets": 2.1,
    },
    "Distributed site": {
        "channel": {
            "type": "rayleigh",
            "tx_antennas": 12,
            "rx_antennas": 2,
            "mean_gain": [-112] * 4 + [-121] * 4 + [-130] * 4,
        },
        "units": {"power": "dBm", "gain": "dB"},
        "noise_power": -94,
        "bandwidth_hz": 20e6,
        "total_power": 30,
        "groups": [
            {"name": "near", "size": 4, "budget": 28},
            {"name": "middle", "size": 4, "budget": 28},
            {"name": "far", "size": 4, "budget": 28},
        ],
        "include": ["baseline"],
    },
    "Correlated array": {
        "channel": {
            "type": "rayleigh",
            "tx_antennas": 8,
            "rx_antennas": 2,
            "tx_correlation": {"exponential": 0.8},
        },
        "total_power": 4,
        "groups": [{"size": 4, "budget": 1.5}, {"size": 4, "budget": 3}],
        "include": ["baseline"],
    },
    "Rician fading": {
        "channel": {
            "type": "rician",
            "tx_antennas": 4,
            "rx_antennas": 2,
            "k_factor": 3,
            "line_of_sight": {"real": [[1, 0, -1, 0]] * 2, "imag": [[0, 1, 0, -1]] * 2},
        },
        "antenna_budgets": 1,
    },
    "Measured draws": {
        "channel": {
            "type": "samples",
            "real": [[[0.9, -0.4, 0.3]], [[0.7, 0.1, 0.6]], [[1.2, -0.2, -0.1]]],
            "imag": [[[0.1, 0.6, -0.5]], [[-0.3, 0.8, 0.2]], [[0.2, 0.5, -0.4]]],
        },
        "total_power": 3,
        "antenna_budgets": 1.5,
    },
}

_FIXED, _FADING, *_ = PROBLEMS.values()

BATCHES = {"Two problems": {"problems": [_FIXED, _FADING]}}
SWEEPS = {
    "The paper's first figure": {"problem": _FIXED, "total_powers": [1, 5, 10, 18, 30]},
    "The paper's second figure": {"problem": _FADING, "total_powers": [4, 10, 23, 30]},
}
JOBS = {
    "Monte Carlo": {
        "kind": "monte_carlo",
        "problem": PROBLEMS["Rayleigh MIMO"],
        "samples": 1_000_000,
        "seed": 1,
        "outage": [0.01],
    },
    "A sweep": {"kind": "sweep", **SWEEPS["The paper's first figure"]},
}
