"""Methods, proxies and other origins."""

import re

import pytest

from .running import Server

PROBLEM = {"channel": {"type": "orthogonal", "gains": [1]}, "total_power": 1}
KEY = {"Authorization": "Bearer sesame"}
ORIGIN = "https://planner.example"


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    settings = {"api_keys": "sesame", "root_path": "/radio/pgpc/", "cors_origins": ORIGIN}
    with Server(tmp_path_factory.mktemp("proxied"), workers=0, **settings) as running:
        yield running.http


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/", "/v1/jobs", "/v1/jobs/0", "/docs"])
def test_head_is_get_without_the_body(http, path):
    head, get = http.head(path), http.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert head.headers["content-type"] == get.headers["content-type"]


@pytest.mark.parametrize(
    ("path", "allowed"),
    [("/v1/jobs", "GET, HEAD, POST"), ("/v1/jobs/0", "DELETE, GET, HEAD"), ("/v1/solve", "POST")],
)
def test_the_allow_header_lists_every_method(http, path, allowed):
    assert http.put(path).headers["allow"] == allowed


def test_other_origins_are_not_allowed_by_default(http):
    assert (
        "access-control-allow-origin"
        not in http.get("/healthz", headers={"Origin": ORIGIN}).headers
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sent", "forwarded", "seen"),
    [
        ("", "", "/radio/pgpc"),
        ("/radio/pgpc", "", "/radio/pgpc"),
        ("", "/v1", "/v1"),
        ("/x", "/x", "/x"),
    ],
)
def test_links_lead_back_through_the_proxy_and_no_prefix_skips_the_key(
    proxied, sent, forwarded, seen
):
    headers = {"X-Forwarded-Prefix": forwarded} if forwarded else {}
    job = {"kind": "solve", "problem": PROBLEM}
    assert proxied.post(f"{sent}/v1/jobs", json=job, headers=headers).status_code == 401
    accepted = proxied.post(f"{sent}/v1/jobs", json=job, headers=headers | KEY)
    assert accepted.headers["location"] == f"{seen}/v1/jobs/{accepted.json()['id']}"

    page = proxied.get(f"{sent}/docs", headers=headers).text
    links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", page)
    assert len(links) > 2
    for link in links:
        assert link.startswith(f"{seen}/")
        assert proxied.get(sent + link.removeprefix(seen), headers=headers).status_code == 200
    assert proxied.get(f"{sent}/openapi.json", headers=headers).json()["servers"][0] == {
        "url": seen
    }


@pytest.mark.slow
def test_no_spelling_of_a_path_skips_the_key(proxied):
    for prefix in ("/v", "/v1", "/v1/jobs", "//v1", "/radio", "/radio/pgpc/v1", "/..", "/a<b"):
        for path in (
            "/v1/jobs",
            "/jobs",
            f"{prefix}/v1/jobs",
            "/radio/pgpc//v1/jobs",
            "/%761/jobs",
        ):
            reply = proxied.get(f"{proxied.base_url}{path}", headers={"X-Forwarded-Prefix": prefix})
            assert reply.status_code in (401, 404), (prefix, path)


@pytest.mark.slow
def test_a_redirect_keeps_the_callers_address(proxied, tmp_path):
    headers = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "api.example", **KEY}
    redirect = proxied.get("/v1/jobs/", headers=headers)
    assert redirect.headers["location"] == "https://api.example/radio/pgpc/v1/jobs"
    with Server(tmp_path, workers=0, trusted_proxies="127.0.0.2") as wary:
        assert wary.http.get("/v1/jobs/", headers=headers).headers["location"].startswith(wary.url)


@pytest.mark.slow
def test_a_listed_origin_may_call_with_a_key(proxied):
    asked = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization",
    }
    assert proxied.options("/v1/solve", headers={"Origin": ORIGIN, **asked}).status_code == 200
    assert proxied.options("/v1/solve", headers={"Origin": "https://x.example", **asked}).is_error
    refused = proxied.post("/v1/solve", json=PROBLEM, headers={"Origin": ORIGIN})
    assert (refused.status_code, refused.headers["access-control-allow-origin"]) == (401, ORIGIN)
