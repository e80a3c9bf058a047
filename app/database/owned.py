"""Reading and deleting rows that belong to a key. Someone else's row is as absent as one never made."""

import re
from collections.abc import Iterable
from typing import Any

import sqlalchemy as sa

from app.database.types import ID_PATTERN
from app.errors import NotFoundError


def missing(table: sa.Table, row_id: str) -> NotFoundError:
    return NotFoundError(
        f"There is no {table.name.removesuffix('s')} with the id {row_id[:64]!r}. "
        f"GET /v1/{table.name} lists yours."
    )


def _is_owned(table: sa.Table, owner: str, row_id: str) -> sa.ColumnElement[bool]:
    if not re.fullmatch(ID_PATTERN, row_id):
        raise missing(table, row_id)
    return (table.c.id == row_id) & (table.c.owner == owner)


def get_owned(
    connection: sa.Connection, table: sa.Table, owner: str, row_id: str, columns: Iterable[str] | None = None
) -> dict[str, Any]:
    query = table.select() if columns is None else sa.select(*(table.c[name] for name in columns))
    row = connection.execute(query.where(_is_owned(table, owner, row_id))).mappings().first()
    if row is None:
        raise missing(table, row_id)
    return dict(row)


def delete_owned(connection: sa.Connection, table: sa.Table, owner: str, row_id: str) -> None:
    if not connection.execute(table.delete().where(_is_owned(table, owner, row_id))).rowcount:
        raise missing(table, row_id)
