import json
import re

import pytest
import schemathesis
from hypothesis import settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.public_data import ROOT

from .running import Server

SPEC = json.loads((ROOT / "openapi/openapi.json").read_text())
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
# Walking every boundary of every field would take most of the time that CI has.
config = schemathesis.Config.from_dict({"phases": {"coverage": {"enabled": False}}})
schema = schemathesis.openapi.from_dict(SPEC, config=config)

EXAMPLES = [
    pytest.param(path, example["value"], id=name)
    for path, methods in SPEC["paths"].items()
    for name, example in methods.get("post", {})
    .get("requestBody", {})
    .get("content", {})
    .get("application/json", {})
    .get("examples", {})
    .items()
]


def test_the_stored_spec_is_current(http):
    assert http.get("/openapi.json").json() == SPEC, "run `make openapi`"


@pytest.mark.slow
@pytest.mark.parametrize(("path", "body"), EXAMPLES)
def test_every_example_works_and_its_reply_fits_the_spec(server, http, path, body):
    reply = http.post(path, json=body)
    assert reply.is_success
    assert not re.search("invalid|inaccurate", reply.text)
    if reply.status_code == 202:
        job = server.finished(reply.json()["id"])
        assert job["status"] == "succeeded"
        schema["/v1/jobs/{id}"]["GET"].validate_response(http.get(reply.headers["location"]))
    schema[path]["POST"].validate_response(reply)


@pytest.fixture(scope="module")
def fuzzed_server(tmp_path_factory):
    """With no workers, since a random job may be endless."""
    with Server(tmp_path_factory.mktemp("fuzzed"), workers=0, max_solve_seconds=0.5) as running:
        yield running


@pytest.mark.slow
@schema.parametrize()
@settings(max_examples=12)
def test_no_request_gives_a_500_or_a_reply_outside_the_spec(fuzzed_server, case):
    case.call_and_validate(base_url=fuzzed_server.url, checks=CHECKS)


def test_the_docs_page_needs_nothing_from_outside(http):
    links = re.findall(r'(?:src|href)="([^"]+)"', http.get("/docs").text)
    assert links
    for link in links:
        assert link.startswith("/")
        assert http.get(link).status_code == 200
