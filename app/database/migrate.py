"""Bring a database up to date. Any number of processes may do so at once."""

import logging
from pathlib import Path

import alembic.command
import alembic.config
import sqlalchemy as sa
from alembic.util import CommandError
from dbos import DBOS
from sqlalchemy.exc import DBAPIError

from app.database.engine import lock
from app.errors import StartupError


def _scripts() -> Path:
    """A wheel has the migrations inside the package, and a checkout has them beside it."""
    package = Path(__file__).parents[1]
    return package / "migrations" if (package / "migrations").is_dir() else package.parent / "migrations"


def migrate(engine: sa.Engine) -> None:
    config = alembic.config.Config()
    config.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
    logging.getLogger("dbos").setLevel(logging.WARNING)
    try:
        with engine.begin() as connection:
            lock(connection, "migrations")
            config.attributes["connection"] = connection
            alembic.command.upgrade(config, "head")
        DBOS.migrate(engine.url.render_as_string(hide_password=False))
    except DBAPIError as error:
        raise StartupError(f"Cannot open the database {engine.url}: {str(error.orig).strip()}") from error
    except CommandError as error:
        raise StartupError(
            f"The database {engine.url} was written by a newer steptune, or by another program ({error}). "
            "Upgrade steptune, or name another database."
        ) from error
