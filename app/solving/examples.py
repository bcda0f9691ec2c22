"""Working problems, for the API docs, the page and warming the kernels."""

from typing import Any

_TWO_BY_FOUR = {
    "real": [[0.9, -0.4, 0.3, 1.1], [0.2, 0.8, -0.7, 0.5]],
    "imag": [[0.1, 0.6, -0.5, 0.0], [-0.9, 0.3, 0.2, 0.4]],
}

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
        "channel": {"type": "matrix", **_TWO_BY_FOUR},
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
    "Limits: an EIRP mask and a protected receiver": {
        "channel": {"type": "matrix", **_TWO_BY_FOUR},
        "total_power": 6,
        "limits": [
            {
                "type": "eirp",
                "name": "mask",
                "positions": [[0, 0, 0], [0, 0.5, 0], [0, 1, 0], [0, 1.5, 0]],
                "directions": [[azimuth, 0] for azimuth in range(-90, 91, 10)],
                "budget": 8,
            },
            {"type": "received", "name": "radar", "real": [[1, 1, 1, 1]], "budget": 0.5},
        ],
    },
    "A real link: 256-QAM, 3 dB from Shannon": {
        "channel": {"type": "matrix", **_TWO_BY_FOUR},
        "total_power": 400,
        "groups": [{"size": 2, "budget": 150}, {"size": 2, "budget": 300}],
        "link": {"snr_gap_db": 3, "max_bits_per_layer": 8},
    },
    "An objective: the least power for 4 bit/s/Hz": {
        "channel": {"type": "matrix", **_TWO_BY_FOUR},
        "antenna_budgets": 0.7,
        "objective": {"type": "least_power", "bits": 4},
    },
    "Two users, served fairly": {
        "channel": {
            "type": "downlink",
            "precoding": "linear",
            "users": [{"name": "phone"}, {"name": "laptop", "weight": 2}],
            **_TWO_BY_FOUR,
        },
        "groups": [{"size": 2, "budget": 2}, {"size": 2, "budget": 5}],
        "objective": {"type": "max_min"},
    },
    "An estimated channel, with an error of -10 dB": {
        "channel": {"type": "matrix", "estimation_error": {"relative_db": -10}, **_TWO_BY_FOUR},
        "groups": [{"size": 2, "budget": 20}, {"size": 2, "budget": 50}],
        "include": ["baseline", "naive"],
    },
    "Planning from path losses": {
        "channel": {
            "type": "path_loss",
            "gains": [[95, 104, 121], [108, 99, 113.5], [118, 109, 97], [101, 116, 111]],
            "values": "loss_db",
            "antennas_per_site": 4,
            "precoding": "zero_forcing",
            "serving": {"strongest": 2},
            "pilots": {"length": 3, "power": 20, "coherence": 200},
        },
        "units": {"power": "dBm"},
        "site_budgets": 30,
        "bandwidth_hz": 20e6,
        "noise_figure_db": 7,
        "objective": {"type": "max_min"},
        "coverage_bits_per_second": 50e6,
    },
    "Choosing two of four users on each subband": {
        "channel": {
            "type": "downlink",
            "real": [
                [[2, 2, 0], [2, 1.9, 0.1], [1.5, -1, 0.5], [0, 0.3, 1.4]],
                [[0.2, 0.4, 0], [0.1, 0.5, 2], [1.5, -1, 0.5], [0, 0.3, 0.4]],
            ],
            "max_users": 2,
            "subband_size": 1,
        },
        "groups": [{"size": 2, "budget": 6}, {"size": 1, "budget": 4}],
        "time_limit_s": 5,
    },
}

_FIXED, _FADING, *_ = PROBLEMS.values()

# Its answers are exact in any arithmetic, so they can stand in the API docs.
_SMALLEST = "Two antennas, one with its own amplifier"
_TWO_ANTENNAS = PROBLEMS[_SMALLEST] = {
    "channel": {"type": "orthogonal", "gains": [1, 0.5]},
    "total_power": 3,
    "groups": [{"antennas": [0], "budget": 1}],
}
_TWO_BITS = {"nats": 1.3862943611198906, "bits": 2.0}
_RATED = {"status": "optimal", "capacity": _TWO_BITS | {"method": "closed_form"}}
_SOLVED = _RATED | {
    "powers": [1.0, 2.0],
    "groups": [{"name": None, "power": 1.0, "budget": 1.0, "active": True}],
    "duals": {"total": 0.25, "groups": [0.25], "nonnegativity": [0.0, 0.0]},
    "certificate": {"upper_bound": _TWO_BITS["nats"], "relative_gap": 0.0, "max_violation": 0.0},
    "iterations": 0,
    "solver": "water_filling",
}
_TOTAL_ONLY = {"nats": 1.5040773967762742, "bits": 2.1699250014423126}
SOLUTIONS = {_SMALLEST: _SOLVED}
BATCH_RESULTS = {_SMALLEST: {"results": [_SOLVED]}}
_POINT = _RATED | {"bounds": {"total_only": _TOTAL_ONLY}, "solver": "water_filling"}
SWEEP_POINTS = {_SMALLEST: {"points": [{"total_power": 3.0, **_POINT}]}}

BATCHES = {
    "Two problems": {"problems": [_FIXED, _FADING]},
    _SMALLEST: {"problems": [_TWO_ANTENNAS]},
}
SWEEPS = {
    "The paper's first figure": {"problem": _FIXED, "total_powers": [1, 5, 10, 18, 30]},
    "The paper's second figure": {"problem": _FADING, "total_powers": [4, 10, 23, 30]},
    _SMALLEST: {"problem": _TWO_ANTENNAS, "total_powers": [3]},
    "Antennas at each site": {
        "problem": PROBLEMS["Planning from path losses"],
        "vary": "/channel/antennas_per_site",
        "values": [4, 8, 16],
    },
}
EVALUATIONS = {
    "Equal powers, beside the optimum": {
        "problem": _TWO_ANTENNAS,
        "powers": [1.5, 1.5],
        "compare": True,
    },
    "A precoder for two users": {
        "problem": PROBLEMS["Two users, served fairly"],
        "precoder": {"real": [[0.9, 0.2], [-0.4, 0.8], [0.3, -0.7], [1.1, 0.5]]},
    },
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
