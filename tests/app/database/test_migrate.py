from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from app.database.tables import metadata


def test_the_migrations_build_the_declared_tables(database):
    def is_ours(name, kind, _parents):
        return kind != "table" or name in metadata.tables

    with database.connect() as connection:
        context = MigrationContext.configure(connection, opts={"include_name": is_ours})
        assert compare_metadata(context, metadata) == []


def test_a_new_database_serves(any_client):
    assert any_client.get("/v1/health").json()["status"] == "ok"
