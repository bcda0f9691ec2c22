"""Bodies as other languages write them: MessagePack, and the JSON of MATLAB and Octave."""

import io
import json
import os
import shutil
import struct
import subprocess

import msgpack
import numpy as np
import pytest
from scipy.io import loadmat

from tests.public_data import ROOT, blocks

PACKED = {"Accept": "application/vnd.msgpack"}
MATRIX = {"channel": {"type": "matrix", "real": [[1, 2], [0, 1]]}, "total_power": 2}


def array(shape, *values, dtype="<f8"):
    return {
        "dtype": dtype,
        "shape": shape,
        "data": struct.pack(f"<{len(values)}{'d' if dtype == '<f8' else 'f'}", *values),
    }


def unpacked(reply):
    def listed(fields):
        return (
            np.frombuffer(fields["data"]).reshape(fields["shape"]).tolist()
            if "data" in fields
            else fields
        )

    assert reply.headers["content-type"] == PACKED["Accept"]
    return msgpack.unpackb(reply.content, object_hook=listed)


@pytest.mark.parametrize("dtype", ["<f8", "<f4"])
def test_a_binary_body_and_reply_hold_what_json_does(http, solved, dtype):
    problem = {
        "channel": {"type": "matrix", "real": array([2, 2], 1, 2, 0, 1, dtype=dtype)},
        "antenna_budgets": array([2], 1, 3),
    }
    expected = solved({"channel": MATRIX["channel"], "antenna_budgets": [1, 3]})
    assert (
        unpacked(http.post("/v1/solve", content=msgpack.packb(problem), headers=PACKED)) == expected
    )
    assert http.post("/v1/batch", content=msgpack.packb({"problems": [problem]})).json() == {
        "results": [expected]
    }


@pytest.mark.slow
def test_a_binary_job_keeps_a_gain_of_minus_infinity(server, http):
    problem = {
        "channel": {"type": "orthogonal", "gains": array([2], 0, -np.inf)},
        "total_power": 1,
        "units": {"gain": "dB"},
    }
    job = server.finished(
        http.post("/v1/jobs", content=msgpack.packb({"kind": "solve", "problem": problem})).json()[
            "id"
        ]
    )
    assert job["result"]["powers"] == [1, 0]
    assert unpacked(http.get(f"/v1/jobs/{job['id']}", headers=PACKED)) == job


@pytest.mark.parametrize("route", ["solve", "jobs"])
@pytest.mark.parametrize(
    "real",
    [
        array([2, 2], 1, 2, 3),
        array([2**31 - 1] * 3 + [0]),
        array([-1, -1], 1),
        array([1, 1], np.nan),
        array([1, 1], 1) | {"dtype": "O"},
        [array([1], 1), array([2], 1, 2)],
        msgpack.ExtType(1, b""),
        msgpack.Timestamp(0),
        b"bytes",
        {b"key": 1},
    ],
)
def test_a_bad_binary_body_is_refused(http, route, real):
    problem = MATRIX | {"channel": {"type": "matrix", "real": real}}
    body = msgpack.packb(problem if route == "solve" else {"kind": "solve", "problem": problem})
    for content in (body, body[:-1], body + b"\0", b"\x81\xa1a" + b"\x91" * 5000):
        assert http.post(f"/v1/{route}", content=content).status_code == 422


def test_an_error_in_a_binary_body_points_at_its_own_field(http):
    def errors(real, **more):
        problem = {**MATRIX, "channel": {"type": "matrix", "real": real}, **more}
        reply = http.post("/v1/solve", content=msgpack.packb(problem)).json()
        return {each["pointer"]: each["detail"] for each in reply.get("errors", ())}

    good = array([1, 2], 1, 2)
    assert list(errors(good, total_powr=1)) == ["/total_powr"]
    assert errors(good, include="bounds") == {}
    assert "needs 24 bytes" in errors(array([1, 3], 1, 2))["/channel/real"]
    assert "other keys" in errors(good | {"order": "F"})["/channel/real"]


def test_a_bad_array_in_a_batch_invalidates_only_its_own_problem(server, http):
    bad = MATRIX | {"channel": {"type": "matrix", "real": array([1, 3], 1, 2)}}
    body = {"problems": [bad, MATRIX]}
    job = http.post("/v1/jobs", content=msgpack.packb({"kind": "batch", **body})).json()
    direct = http.post("/v1/batch", content=msgpack.packb(body)).json()
    for answer in (direct, server.finished(job["id"])["result"]):
        assert [each["status"] for each in answer["results"]] == ["invalid", "optimal"]


def test_the_duals_of_a_lone_limit_may_come_flat(solved):
    mask = {"type": "power", "budget": 0.9, "per_subcarrier": True}
    problem = {"channel": {"type": "matrix", "real": [[[1, 2]], [[3, 1]]]}, "limits": [mask]}
    first = solved(problem)
    start = {"duals": first["duals"] | {"limits": first["duals"]["limits"][0]}}
    again = solved(problem | {"start": start})
    assert again["powers"] == pytest.approx(first["powers"])
    assert again["iterations"] < first["iterations"]


def test_a_bare_value_is_a_list_of_one_and_an_empty_list_is_none(solved):
    written = {
        "channel": {"type": "matrix", "real": 2, "imag": []},
        "groups": {"antennas": 0, "size": [], "budget": 1, "name": []},
        "limits": {
            "type": "eirp",
            "positions": [0, 0, 0],
            "directions": [30, 0],
            "budget": 0.5,
            "weights": [],
        },
        "total_power": [],
        "antenna_budgets": [],
        "include": "baseline",
        "id": "a",
    }
    reply = solved({"problems": written}, "batch")["results"][0]
    assert (reply["id"], reply["powers"], "baseline" in reply) == ("a", [pytest.approx(0.5)], True)
    point = solved(
        {"problem": {"channel": {"type": "orthogonal", "gains": 1}}, "total_powers": 3}, "sweep"
    )
    assert point["points"][0]["capacity"]["bits"] == 2


@pytest.mark.parametrize(
    ("change", "fix"),
    [
        ({"channel": {"type": "matrix", "real": [1, 2]}}, "[[1, 2, 3]]"),
        ({"total_power": [1, 2]}, "not a list"),
        ({"groups": [{"size": 2, "budget": None}]}, "not null"),
        ({"total_power": "2"}, "without quotes"),
    ],
)
def test_json_of_an_ambiguous_shape_or_type_is_refused(http, change, fix):
    assert fix in http.post("/v1/solve", json=MATRIX | change).json()["detail"]


def test_a_bad_problem_in_a_batch_keeps_its_id(solved):
    results = solved({"problems": [{"id": 4}, MATRIX | {"id": 5}, MATRIX | {"id": [6]}]}, "batch")[
        "results"
    ]
    assert [(each.get("id"), each["status"]) for each in results] == [
        (4, "invalid"),
        (5, "optimal"),
        (None, "invalid"),
    ]


def test_a_mat_file_holds_the_precoder_and_the_names(http, solved):
    problem = MATRIX | {"groups": [{"size": 1, "budget": 1, "name": "Süd"}]}
    saved = loadmat(io.BytesIO(http.post("/v1/solve?format=mat", json=problem).content))
    np.testing.assert_array_equal(saved["precoder"].real, solved(problem)["precoder"]["real"])
    assert saved["groups_name"].item().item() == "Süd"


@pytest.fixture
def recipe(server, tmp_path):
    """Runs the docs' MATLAB code in Octave, with one piece of it changed."""
    if not shutil.which("octave-cli"):
        pytest.skip("no Octave on PATH")

    def run(old="", new=""):
        (code,) = blocks("docs/other-languages.md", "matlab")
        code = code.replace(old, new).replace("localhost:8000", server.url)
        (tmp_path / "recipe.m").write_text(code)
        return subprocess.run(
            ["octave-cli", "recipe.m"], cwd=tmp_path, capture_output=True, text=True, check=False
        )

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "shown"),
    [
        ("total_power = 6", "total_power = -6", "/total_power"),
        ("curl -sS", "curl --no-such-option", "did not answer"),
    ],
)
def test_the_matlab_recipe_stops_and_shows_an_error(recipe, tmp_path, old, new, shown):
    run = recipe(old, new)
    assert (run.returncode, run.stdout) == (1, "")
    assert shown in run.stderr
    assert not list(tmp_path.glob("*.mat"))


@pytest.mark.slow
def test_the_matlab_recipe_runs_in_octave(recipe):
    run = recipe()
    assert run.returncode == 0, run.stderr
    reported, recomputed = map(float, run.stdout.split()[-2:])
    assert reported == pytest.approx(recomputed)


def test_the_spec_suits_generated_clients():
    spec = json.loads((ROOT / "openapi/openapi.json").read_text())
    schemas = spec["components"]["schemas"]
    fields = {
        f"{name}.{field}": about
        for name, each in schemas.items()
        for field, about in each.get("properties", {}).items()
    }
    # openapi-typescript would make a field with a default required.
    assert [
        name for name, about in fields.items() if "default" in about or "description" not in about
    ] == []
    assert schemas["Batch"]["properties"]["problems"]["items"] == {
        "$ref": "#/components/schemas/Problem"
    }


def test_the_specs_example_replies_are_true(http):
    spec = json.loads((ROOT / "openapi/openapi.json").read_text())
    for path in ("/v1/solve", "/v1/batch", "/v1/sweep"):
        operation = spec["paths"][path]["post"]
        requests, replies = (
            each["content"]["application/json"]["examples"]
            for each in (operation["requestBody"], operation["responses"]["200"])
        )
        assert replies
        for name, reply in replies.items():
            assert http.post(path, json=requests[name]["value"]).json() == reply["value"]


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get("CI"), reason="it installs from npm, so only CI runs it")
def test_the_spec_passes_redocly_and_its_typescript_client_calls_the_service(server, tmp_path):
    folder = shutil.copytree(
        ROOT / "examples/typescript",
        tmp_path / "examples/typescript",
        ignore=shutil.ignore_patterns("node_modules"),
    )
    shutil.copytree(ROOT / "openapi", tmp_path / "openapi")
    quiet = {"REDOCLY_TELEMETRY": "off", "REDOCLY_SUPPRESS_UPDATE_NOTICE": "true"}
    for command in ("install --no-audit --no-fund", "run lint", "test"):
        run = subprocess.run(
            ["npm", *command.split()],
            cwd=folder,
            env=os.environ | quiet | {"PGPC_URL": server.url},
            capture_output=True,
            text=True,
            check=False,
        )
        assert run.returncode == 0, run.stdout + run.stderr
    assert "2 slot 1" in run.stdout
