import gzip
import json
import socket

import pytest

GOOD = {"channel": {"type": "orthogonal", "gains": [1, 2, 3]}, "total_power": 1}
FADING = {"type": "orthogonal_fading", "tx_antennas": 3}


def refusal(reply, status=422):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert len(reply.content) < 10_000
    problem = reply.json()
    assert problem["status"] == status
    return problem["errors"][0] if status == 422 else problem


def gains(values):
    return {"channel": {"type": "orthogonal", "gains": values}}


def matrix(real, **more):
    return {"channel": {"type": "matrix", "real": real, **more}}


def correlated(correlation):
    channel = {"type": "rayleigh", "tx_antennas": 2, "rx_antennas": 1}
    return {"channel": {**channel, "tx_correlation": correlation}}


def groups(*members):
    return {"groups": [{"antennas": each, "budget": 1} for each in members]}


@pytest.mark.parametrize(
    ("change", "pointer", "fix"),
    [
        (groups([0, 1], [2, 1]), "/groups/1/antennas/1", "Antenna 1 is already in group 0"),
        (groups([1, 2], [3]), "/groups/1/antennas/0", "1-based"),
        (groups([0.5]), "/groups/0/antennas/0", "whole number"),
        (groups([True]), "/groups/0/antennas/0", "whole number"),
        (groups([]), "/groups/0/antennas", "at least one"),
        ({**groups([0, 2]), "total_power": None}, "/total_power", "bounds antenna 1"),
        ({"groups": [{"size": 4, "budget": 1}]}, "/groups/0/size", "only 3 antennas"),
        ({"groups": [{"budget": 1}]}, "/groups/0", '"antennas" and "size"'),
        ({"groups": [{"size": 1}]}, "/groups/0/budget", 'Add "budget"'),
        ({"groups": [{"size": 1, "budgt": 1}]}, "/groups/0/budgt", 'Did you mean "budget"'),
        ({"totalPower": 1}, "/totalPower", 'Did you mean "total_power"'),
        ({"a/b~" + "x" * 9999: 1}, "/a~1b~0" + "x" * 96, "Unknown field"),
        ({f"field{k}": 1 for k in range(20_000)}, "", "unknown"),
        (gains([1, -90]), "/channel/gains/1", "units.gain"),
        (gains([1, float("nan")]), "/channel/gains/1", "finite"),
        (gains([10**400]), "/channel/gains/0", "number"),
        (gains(["x"] * 10_000), "/channel/gains/0", "Give a number"),
        (gains([]), "/channel/gains", "at least one"),
        ({**gains([1, 5000]), "units": {"gain": "dB"}}, "/channel/gains/1", "at most 900 dB"),
        ({"total_power": True}, "/total_power", "Give a number"),
        ({"antenna_budgets": float("nan")}, "/antenna_budgets", "finite"),
        ({"total_power": -3}, "/total_power", "units.power"),
        ({"noise_power": -94}, "/noise_power", "units.power"),
        ({"units": {"power": "dBm"}}, "/noise_power", "Add noise_power, in dBm"),
        ({"units": {"power": "dBm"}, "noise_power": 1e9}, "/noise_power", "within 900 dB"),
        ({"units": {"power": "kW"}}, "/units/power", "'dBm'"),
        ({"antenna_budgets": [1, 1]}, "/antenna_budgets", "2 antenna budgets for 3"),
        ({"antenna_budgets": [1, "1", 1]}, "/antenna_budgets/1", "Give a number"),
        ({"antenna_budgets": [[1]]}, "/antenna_budgets", "flat list"),
        ({"include": ["bound"]}, "/include/0", "'bounds'"),
        ({"tolerance": 0}, "/tolerance", "above 0"),
        (matrix([1, 2, 3]), "/channel/real", "[rx][tx]"),
        (matrix([[1, 2, 3], [4, 5]]), "/channel/real/1", "has 2 entries, but the first has 3"),
        (matrix([[[1], [2]], [[1], [2, 3]]]), "/channel/real/1/1", "has 2 entries"),
        (matrix([[1, 2], [3, None]]), "/channel/real/1/1", "Give a number"),
        (matrix([[]]), "/channel/real", "empty"),
        (matrix([[1, 2]], imag=[[1], [2]]), "/channel/imag", "1 x 2"),
        (matrix([[1, 2]], imag=[[1, 1e99]]), "/channel/imag/0/1", "no larger than"),
        (correlated({"real": [[1, 0.5], [0.2, 1]]}), "/channel/tx_correlation", "not Hermitian"),
        (correlated({"real": [[1, 2], [2, 1]]}), "/channel/tx_correlation", "eigenvalue -1"),
        (correlated({"real": [[1]]}), "/channel/tx_correlation", "2 x 2"),
        (correlated({}), "/channel/tx_correlation", '"real" and "exponential"'),
        (correlated({"exponential": 2}), "/channel/tx_correlation/exponential", "-1 to 1"),
        ({"channel": {"type": "samples", "real": [[1]]}}, "/channel/real", "[draw][rx][tx]"),
        ({"channel": {"gains": [1]}}, "/channel/type", "orthogonal, orthogonal_fading"),
        ({"channel": {"type": ["x"]}}, "/channel/type", "orthogonal, orthogonal_fading"),
        ({"channel": {**FADING, "gains": [1]}}, "/channel/gains", "tx_antennas"),
        ({"channel": {**FADING, "tx_antennas": 10**12}}, "/channel/tx_antennas", "4,000,000"),
        (
            {"channel": {**FADING, "distribution": {"name": "nakagami", "m": 0}}},
            "/channel/distribution/m",
            "from 0.5",
        ),
        (
            {"channel": {**FADING, "tx_antennas": 10**6}, "include": ["covariance"]},
            "/include",
            "include less",
        ),
        (
            {"channel": {"type": "rayleigh", "tx_antennas": 16384, "rx_antennas": 4096}},
            "",
            "/v1/jobs",
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_each_error_has_a_pointer_and_a_fix(http, change, pointer, fix):
    error = refusal(http.post("/v1/solve", content=json.dumps({**GOOD, **change})))
    assert error["pointer"] == pointer
    assert fix in error["detail"]


@pytest.mark.parametrize("route", ["solve", "batch", "sweep"])
@pytest.mark.parametrize(
    ("body", "fix"),
    [
        (b"", "empty"),
        (b"problem.json", "put @"),
        (b'{"a": 1,}', "line 1 column 9"),
        (b'{"a": "\xff"}', "UTF-8"),
        (b'{"a": "\\ud800"}', "not valid JSON"),
        (b"\xff\xfe{", "not text"),
        (gzip.compress(b"{}", mtime=1), "JSON"),
        (b"[" * 960 + b"]" * 960, "JSON object"),
        (b"[" * 100_000, "too deep"),
        (b"[]", "JSON object"),
        (b"1" * 5000, "JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_body_that_is_not_a_json_object_is_refused(http, route, body, fix):
    assert fix in refusal(http.post(f"/v1/{route}", content=body))["detail"]


def test_a_number_past_double_precision_is_located(http):
    body = json.dumps(GOOD).replace("3]", "1e999]")
    assert refusal(http.post("/v1/solve", content=body))["pointer"] == "/channel/gains/2"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_json_is_read_whatever_its_label_and_encoding(http, solved, encoding):
    form = {"content-type": "application/x-www-form-urlencoded"}
    reply = http.post("/v1/solve", content=json.dumps(GOOD).encode(encoding), headers=form)
    assert reply.json() == solved(GOOD)


def test_errors_in_a_sweep_point_at_its_fields(http):
    for sweep, pointer in [
        ({"problem": GOOD, "total_powers": [1, -1]}, "/total_powers/1"),
        ({"problem": GOOD, "total_powers": []}, "/total_powers"),
        ({"problem": {**GOOD, **groups([7])}, "total_powers": [1]}, "/problem/groups/0/antennas/0"),
    ]:
        assert refusal(http.post("/v1/sweep", json=sweep))["pointer"] == pointer


def test_too_many_values_are_refused_before_parsing(http):
    body = b'{"problems": [' + b"0," * 10_000_001
    assert "10,000,000 values" in refusal(http.post("/v1/batch", content=body))["detail"]


def test_small_problems_that_add_up_to_too_much_are_refused(http):
    problem = {
        "channel": {**FADING, "tx_antennas": 10**6},
        "groups": [{"size": 10**6, "budget": 1}],
    }
    error = refusal(http.post("/v1/batch", json={"problems": [problem] * 5000}))
    assert error["pointer"] == "/problems"


def test_an_oversized_body_is_refused_on_its_header(http):
    with socket.create_connection((http.base_url.host, http.base_url.port), 30) as connection:
        connection.sendall(
            b"POST /v1/solve HTTP/1.1\r\nHost: x\r\nContent-Length: 999999999\r\n\r\n"
        )
        head = connection.recv(4096)
    assert head.startswith(b"HTTP/1.1 413")
    assert b"application/problem+json" in head


def test_an_oversized_body_of_unstated_length_is_refused(http):
    reply = http.post("/v1/solve", content=(b" " * 2**20 for _ in range(130)))
    assert "PGPC_MAX_BODY_BYTES" in refusal(reply, 413)["detail"]


def test_an_unknown_route_or_method_gets_problem_details(http):
    assert "/docs" in refusal(http.get("/v2/solve"), 404)["detail"]
    reply = http.get("/v1/solve")
    assert "POST" in refusal(reply, 405)["detail"]
    assert reply.headers["allow"] == "POST"
