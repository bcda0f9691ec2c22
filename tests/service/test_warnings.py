"""A warning claims no more than was proved, and a message gives the mend."""

import json
import re

import numpy as np
import pytest

import pgpc_core as core
from pgpc_service.cli.solve import answer_to
from pgpc_service.client.documents import as_json
from pgpc_service.errors import InvalidRequestError

H = np.random.default_rng(0).normal(size=(3, 4)).tolist()
CELL = {"channel": {"type": "downlink", "real": H}, "total_power": 1}
NETWORK = {"channel": {"type": "path_loss", "gains": [[4, 1], [1, 3]]}, "total_power": 1}
TOO_MUCH = {"objective": {"type": "least_power", "bits": 30}}
ESTIMATED = CELL | {"channel": CELL["channel"] | {"estimation_error": {"variance": 0.1}}}


@pytest.mark.parametrize(
    ("problem", "scope"),
    [
        (ESTIMATED, "no other under zero-forcing"),
        (ESTIMATED | {"time_limit_s": 0}, "true under zero-forcing"),
        (CELL | TOO_MUCH, "out of reach under zero-forcing"),
        (NETWORK, "no other with this precoding"),
        (NETWORK | TOO_MUCH, "out of reach with this precoding"),
    ],
)
def test_a_bound_is_claimed_with_its_scope(problem, scope):
    assert scope in " ".join(answer_to(problem)[0]["warnings"])


def test_a_local_optimum_gives_its_gap_as_a_share_of_the_answer():
    answer = answer_to(ESTIMATED)[0]
    share = answer["objective"]["bound"] / answer["objective"]["value"] - 1
    assert f"more than {share:.2%} better" in answer["warnings"][0]


def test_a_user_who_hears_nothing_does_not_hide_what_the_others_get():
    channel = {"type": "path_loss", "gains": [[4, 1], [None, None]]}
    problem = NETWORK | {"channel": channel, "objective": {"type": "least_power", "bits": 0.1}}
    assert "whom a signal can reach has 100.0%" in answer_to(problem)[0]["warnings"][-1]


@pytest.mark.parametrize(
    "sweep", [{"total_powers": [0, 10]}, {"vary": "/total_power", "values": [0, 10]}]
)
def test_each_point_of_a_sweep_carries_the_warnings_of_its_input(sweep):
    problem = {"channel": {"type": "orthogonal", "gains": [12, 1]}, "total_power": 0}
    problem |= {"units": {"power": "dBW"}, "noise_power": 0}
    answer = answer_to({"problem": problem, **sweep})[0]
    assert all("no passive channel" in point["warnings"][-1] for point in answer["points"])


@pytest.mark.parametrize(
    ("changes", "mend"),
    [
        ({"units": {"power": "dB"}}, "use 'dBW', with a `noise_power` of 0"),
        (
            {"channel": {"type": "rayleigh", "rx_antennas": 1, "tx_correlation": 0.7}},
            '{"exponential": 0.7}',
        ),
    ],
)
def test_an_error_gives_the_mend(changes, mend):
    with pytest.raises(InvalidRequestError, match=re.escape(mend)):
        answer_to(CELL | changes)


def test_the_client_sends_the_duals_of_the_library():
    solved = core.solve(core.Downlink(H), core.Budgets(1))
    sent = json.loads(as_json(CELL | {"start": {"duals": solved.duals}}))
    assert sent["start"]["duals"]["total"] == solved.duals.total
    assert answer_to(sent)[0]["capacity"]["nats"] == pytest.approx(solved.nats)
