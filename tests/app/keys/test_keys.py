from pathlib import Path

import pytest
from typer.testing import CliRunner

from app.cli import cli
from app.errors import ConflictError, NotFoundError, StartupError
from sampler.errors import InputError
from tests.support.api import problem, submit


@pytest.fixture
def keys(sqlite_url):
    def run(*arguments):
        result = CliRunner().invoke(
            cli, ["keys", *arguments], env={"STEPTUNE_DATABASE": sqlite_url}, catch_exceptions=False
        )
        assert result.exit_code == 0
        return result.stdout.strip()

    return run


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def test_the_life_of_a_key(client, keys):
    path = submit(client)
    secret = keys("create", "local")
    refused = client.get(path)
    assert "steptune keys create" in problem(refused, 401)["detail"]
    assert refused.headers["www-authenticate"] == "Bearer"
    assert client.get(path, headers=bearer(secret)).status_code == 200
    assert client.get("/v1/health").status_code == 200

    keys("revoke", "local")
    assert "revoked" in keys("list")
    problem(client.get(path, headers=bearer(secret)), 401)
    problem(client.get(path), 401)

    renewed = keys("rotate", "local")
    assert client.get(path, headers=bearer(renewed)).status_code == 200
    problem(client.get(path, headers=bearer(secret)), 401)


def test_a_secret_is_not_stored(keys, tmp_path):
    secret = keys("create", "alice")
    stored = b"".join(map(Path.read_bytes, tmp_path.iterdir()))
    assert b"alice" in stored
    assert secret.encode() not in stored
    assert secret not in keys("list")


def test_mistakes_are_named(keys):
    keys("create", "alice")
    with pytest.raises(ConflictError, match="rotate alice"):
        keys("create", "alice")
    with pytest.raises(NotFoundError, match="bob"):
        keys("revoke", "bob")
    with pytest.raises(InputError, match="letters"):
        keys("create", "a b")


def test_another_address_needs_a_live_key(make_client, keys):
    """The application is built for that address, and is bound to none."""
    with pytest.raises(StartupError, match="needs an API key"):
        make_client(host="0.0.0.0")
    secret = keys("create", "alice")
    client = make_client(host="0.0.0.0")
    problem(client.get("/v1/jobs"), 401)
    assert client.get("/v1/jobs", headers=bearer(secret) | {"Host": "any.example.test"}).status_code == 200
    keys("revoke", "alice")
    with pytest.raises(StartupError, match="needs an API key"):
        make_client(host="0.0.0.0")
