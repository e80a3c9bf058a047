"""`steptune keys`"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.service_options import Database, load_config

if TYPE_CHECKING:
    from sqlalchemy import Connection

commands = typer.Typer(help="Make and revoke API keys. Each sees only its own work.", no_args_is_help=True)
Name = Annotated[str, typer.Argument(help="Whose key it is.")]


@contextmanager
def _transaction(database: str | None) -> Iterator["Connection"]:
    from app.database.engine import open_database
    from app.database.migrate import migrate
    from app.keys.store import TRUST_SECONDS

    engine = open_database(load_config(database=database).database)
    try:
        migrate(engine)
        with engine.begin() as connection:
            yield connection
        time.sleep(TRUST_SECONDS)  # So a change is in force by the time the command ends.
    finally:
        engine.dispose()


def _show(secret: str) -> None:
    typer.echo(secret)
    typer.echo("This key is shown only once. Send it as `Authorization: Bearer KEY`.", err=True)


@commands.command()
def create(name: Name, database: Database = None) -> None:
    """Make a key and print it. From the first key on, every request needs one.

    The key named `local` owns whatever was made while there were no keys.
    """
    from app.keys.store import create_key

    with _transaction(database) as connection:
        secret = create_key(connection, name)
    _show(secret)


@commands.command()
def rotate(name: Name, database: Database = None) -> None:
    """Give a key, even a revoked one, a new secret. It keeps its work."""
    from app.keys.store import rotate_key

    with _transaction(database) as connection:
        secret = rotate_key(connection, name)
    _show(secret)


@commands.command()
def revoke(name: Name, database: Database = None) -> None:
    """Stop a key from working, at once. Its work stays."""
    from app.keys.store import revoke_key

    with _transaction(database) as connection:
        revoke_key(connection, name)


@commands.command("list")
def list_(database: Database = None) -> None:
    """Show each key's name, and when it was made and revoked."""
    from app.keys.store import list_keys

    with _transaction(database) as connection:
        for key in list_keys(connection):
            state = f"revoked {key.revoked_at:%Y-%m-%d}" if key.revoked_at else "active"
            typer.echo(f"{key.name}\tcreated {key.created_at:%Y-%m-%d}\t{state}")
