"""Host, Origin, CORS, body size and request rate, all against the in-process application."""

import pytest

from tests.support.api import NORMAL, new_key, problem


@pytest.mark.parametrize("host", ["127.0.0.1:8000", "localhost", "LOCALHOST:1", "[::1]:8000"])
def test_loopback_names_are_served(client, host):
    assert client.get("/v1/jobs", headers={"Host": host}).status_code == 200


def test_a_foreign_host_is_refused_on_every_path(client):
    for host in "example.test", "localhost.example.test", "127.0.0.1.example.test:8000", "[", "":
        for path in "/v1/jobs", "/v1/health", "/openapi.json":
            assert (
                "STEPTUNE_ALLOWED_HOSTS" in problem(client.get(path, headers={"Host": host}), 403)["detail"]
            )


def test_a_proxy_s_name_can_be_allowed(make_client):
    client = make_client(allowed_hosts="stats.example.test, other.example.test")
    headers = {"Host": "stats.example.test", "Origin": "https://stats.example.test"}
    assert client.get("/v1/jobs", headers=headers).status_code == 200
    assert client.get("/v1/jobs", headers=headers | {"Host": "127.0.0.1:8000"}).status_code == 200
    problem(client.get("/v1/jobs", headers={"Host": "third.example.test"}), 403)


def test_a_foreign_page_cannot_start_work(client):
    for origin in "https://example.test", "null", "http://127.0.0.1:9999":
        problem(client.post("/v1/jobs", json=NORMAL, headers={"Origin": origin}), 403)
    own = client.get("/v1/jobs", headers={"Origin": "http://127.0.0.1"})
    assert own.json()["total"] == 0


def test_a_listed_origin_gets_cors_headers_on_errors_too(make_client):
    client = make_client(cors_origins="https://plots.example.test")
    origin = {"Origin": "https://plots.example.test"}
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
    for response in (
        client.options("/v1/jobs", headers=origin | asking),
        client.get("/v1/jobs/x", headers=origin),
    ):
        assert response.headers["access-control-allow-origin"] == origin["Origin"]
    problem(client.get("/v1/jobs", headers={"Origin": "https://example.test"}), 403)


def test_a_large_body_is_refused_whether_or_not_it_is_declared(make_client):
    client = make_client(max_body_bytes="1KiB")
    for content in b" " * 1025, iter([b" " * 1000, b" " * 25]):
        assert "1.0KiB" in problem(client.post("/v1/jobs", content=content), 413)["detail"]


def test_each_key_has_its_own_request_rate(make_client, sqlite_url):
    client = make_client(max_requests_per_second=0.001)
    first, second = new_key(sqlite_url, "first"), new_key(sqlite_url, "second")
    assert client.get("/v1/jobs", headers=first).status_code == 200
    refused = client.get("/v1/jobs", headers=first)
    problem(refused, 429)
    assert refused.headers["retry-after"]
    assert client.get("/v1/jobs", headers=second).status_code == 200
