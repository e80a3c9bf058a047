"""Fixtures for the service. They import it only when used, so the library's tests do not wait for it."""

import contextlib
import os
import shutil

import pytest


@pytest.fixture(scope="session")
def postgres():
    from tests.support.postgres import Postgres, find_programs

    if find_programs() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    with Postgres() as server:
        yield server


def _migrated(url):
    from app.database.engine import open_database
    from app.database.migrate import migrate

    engine = open_database(url)
    migrate(engine)
    engine.dispose()
    return url


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    """Copying a migrated database is much quicker than migrating a new one."""
    path = tmp_path_factory.mktemp("template") / "steptune.db"
    _migrated(f"sqlite:///{path}")
    return path


@pytest.fixture(scope="session")
def postgres_template(postgres):
    return _migrated(postgres.new_database()).rpartition("/")[2]


@pytest.fixture
def sqlite_url(tmp_path, sqlite_template):
    return f"sqlite:///{shutil.copy(sqlite_template, tmp_path)}"


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, sqlite_url):
    """A migrated database of each kind."""
    if request.param == "sqlite":
        return sqlite_url
    template = request.getfixturevalue("postgres_template")
    return request.getfixturevalue("postgres").new_database(f"TEMPLATE {template}")


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def empty_database(request, tmp_path_factory):
    """The URL of a database of each kind with no tables yet, shared by a module's tests."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path_factory.mktemp('empty') / 'steptune.db'}"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def database(database_url):
    """An engine on each kind of database."""
    from app.database.engine import open_database

    engine = open_database(database_url)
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
