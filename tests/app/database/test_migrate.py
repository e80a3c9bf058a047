import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from app.database.engine import open_database
from app.database.migrate import migrate
from app.database.tables import metadata
from app.errors import StartupError


def test_the_migrations_build_the_declared_tables(database):
    def is_ours(name, kind, _parents):
        return kind != "table" or name in metadata.tables

    with database.connect() as connection:
        context = MigrationContext.configure(connection, opts={"include_name": is_ours})
        assert compare_metadata(context, metadata) == []


def test_a_database_from_a_newer_release_is_refused(database):
    with database.begin() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(StartupError, match="newer steptune"):
        migrate(database)


@pytest.mark.parametrize(
    "url", ["steptune.db", "sqlite://", "sqlite:///:memory:", "mysql://localhost/steptune"]
)
def test_an_unusable_url_is_explained(url):
    with pytest.raises(StartupError, match="sqlite:///steptune"):
        open_database(url)


def test_a_database_that_cannot_be_opened_is_named_without_its_password(postgres, tmp_path):
    with pytest.raises(StartupError, match="absent"):
        migrate(open_database(f"sqlite:///{tmp_path}/absent/steptune.db"))
    with pytest.raises(StartupError, match="absent") as raised:
        migrate(open_database(f"postgres://steptune:hunter2@127.0.0.1:{postgres.port}/absent"))
    assert "hunter2" not in str(raised.value)
