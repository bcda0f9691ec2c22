"""No refusal points to something that also refuses: each piece of advice is followed."""

import copy
import itertools
import re

import numpy as np
import pytest

from pgpc_service.errors import InvalidRequestError
from pgpc_service.solving.plans import SolvePlan

pytestmark = pytest.mark.slow

TX = 3


def array(kind, *shape, **fields):
    return {"type": kind, "real": np.random.default_rng(0).normal(size=(*shape, TX)), **fields}


ERROR = {"estimation_error": {"relative_db": -10}}
CELLS = {
    "2 users": array("downlink", 2),
    "4 users": array("downlink", 4),
    "2 users, wideband": array("downlink", 2, 2),
    "4 users, wideband": array("downlink", 2, 4),
    "a large user": array("downlink", 3, users=[{"size": 2}, {}]),
    "2 large users": array("downlink", 6, users=[{"size": 3}] * 2),
    "2 combining users": array("downlink", 4, users=[{"size": 2, "layers": 1}] * 2),
    "chosen users": array("downlink", 4, max_users=2),
    "estimated users": array("downlink", 4, **ERROR),
}
MODELS = {
    "orthogonal": {"type": "orthogonal", "gains": [1, 2, 3]},
    "orthogonal_fading": {"type": "orthogonal_fading", "tx_antennas": TX},
    "rayleigh": {"type": "rayleigh", "tx_antennas": TX, "rx_antennas": 1},
    "rician": {"type": "rician", "tx_antennas": TX, "rx_antennas": 1, "k_factor": 1}
    | {"training_draws": 64, "fresh_draws": 64},
    "samples": array("samples", 4, 1),
    "matrix": array("matrix", 2),
    "estimated matrix": array("matrix", 2, 2, **ERROR),
    **CELLS,
    **{f"{name}, linear": cell | {"precoding": "linear"} for name, cell in CELLS.items()},
}
OBJECTIVES = {
    "max_rate": {},
    "max_min": {},
    "proportional_fair": {},
    "least_power": {"bits": 0.1},
    "energy_efficiency": {"static_power": 1},
}
_MASK = {"type": "eirp", "positions": [[0, k / 2, 0] for k in range(TX)], "directions": [[0, 0]]}
FEATURES = [
    {},
    {"link": {"max_bits_per_layer": 4}},
    {"link": {"max_layers": 1}},
    {"limits": [_MASK | {"budget": 2}]},
    {"limits": [{"type": "received", "real": [[1, 1, 1]], "budget": 1}]},
    {"limits": [{"type": "power", "per_subcarrier": True, "budget": 1}]},
    {"limits": [{"type": "received", "real": [[1, 1, 1]], "budget": 0}]},
    {"antenna_budgets": [1, 0, 0]},
]


def refusal_of(problem):
    try:
        # The first answer shows that it is accepted.
        SolvePlan.parse(problem | {"total_power": 3, "time_limit_s": 0}).run()
    except InvalidRequestError as error:
        return error.errors[0]
    return None


def without(problem, pointer):
    holder = problem = copy.deepcopy(problem)
    *steps, last = (int(step) if step.isdigit() else step for step in pointer.split("/")[1:])
    for step in steps:
        holder = holder[step]
    del holder[last]
    return problem


def followed(problem, refusal):
    """Each piece of advice, and the problem as it would have it."""
    advice, channel = refusal["detail"].split(". ", 1)[-1], problem["channel"]
    for name in re.findall(r"`(\w+)`", advice):
        if name in OBJECTIVES:
            yield name, problem | {"objective": {"type": name, **OBJECTIVES[name]}}
        elif name in ("matrix", "downlink"):
            yield name, problem | {"channel": array(name, 2)}
        elif name in ("linear", "zero_forcing"):
            yield name, problem | {"channel": channel | {"precoding": name}}
        elif name == "max_users":
            yield name, problem | {"channel": channel | {"max_users": 2}}
        elif name == "layers":
            users = [user | {"layers": 1} for user in channel["users"]]
            yield name, problem | {"channel": channel | {"users": users}}
    if "Remove" in advice:
        yield "removal", without(problem, refusal["pointer"])
    if "fewer users" in advice:
        users = channel.get("users", [{}])[:1]
        rows = channel["real"][..., : users[0].get("size", 1), :]
        yield "fewer users", problem | {"channel": channel | {"real": rows, "users": users}}


def dead_ends(problem, mended=()):
    """Advice may uncover a fault that was there already, but must not cause one or lead back."""
    if not (refusal := refusal_of(problem)):
        return
    ways = list(followed(problem, refusal))
    if not ways:
        yield f"{refusal['detail']} -> no advice"
    for name, changed in ways:
        if not (then := refusal_of(changed)):
            continue
        seen = (*mended, refusal["pointer"])
        if then["pointer"] in seen or name in ("linear", "zero_forcing", "max_users", "layers"):
            yield f"{refusal['detail']} -> {name} -> {then['detail']}"
        else:
            yield from dead_ends(changed, seen)


@pytest.mark.parametrize("channel", MODELS.values(), ids=MODELS)
def test_the_advice_in_a_refusal_leads_to_an_answer(channel):
    found = set()
    for (name, fields), feature in itertools.product(OBJECTIVES.items(), FEATURES):
        problem = {"channel": channel, "objective": {"type": name, **fields}, **feature}
        found |= set(dead_ends(problem))
    assert not found, "\n".join(sorted(found))
