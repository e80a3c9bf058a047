"""Fixtures for the service. They import it only when used, so the library's tests do not wait for it."""

import contextlib
import os

import pytest


@pytest.fixture(scope="session")
def postgres():
    from tests.support.postgres import Postgres, find_programs

    if find_programs() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    with Postgres() as server:
        yield server


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'steptune.db'}"


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, sqlite_url):
    """An empty database of each kind."""
    return sqlite_url if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()


@pytest.fixture
def database(database_url):
    """A migrated engine of each kind."""
    from app.database.engine import open_database
    from app.database.migrate import migrate

    engine = open_database(database_url)
    migrate(engine)
    yield engine
    engine.dispose()


@pytest.fixture
def make_client(sqlite_url):
    """Makes in-process clients with the given settings. There is no worker, so jobs stay queued."""
    from fastapi.testclient import TestClient

    from app.api import create_app
    from app.config import Config

    with contextlib.ExitStack() as stack:

        def make(**settings):
            app = create_app(Config(**{"database": sqlite_url, "no_worker": True, **settings}))
            return stack.enter_context(TestClient(app, base_url="http://127.0.0.1"))

        yield make


@pytest.fixture
def client(make_client):
    """An in-process client on SQLite."""
    return make_client()


@pytest.fixture
def any_client(make_client, database_url):
    """An in-process client on each kind of database."""
    return make_client(database=database_url)


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A live service with a worker, on SQLite, shared by all tests: leave it running, and make it no keys."""
    from tests.support.processes import Service

    with Service(f"sqlite:///{tmp_path_factory.mktemp('service') / 'steptune.db'}") as live:
        yield live
