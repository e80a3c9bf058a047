"""Making, checking and revoking keys. A key's name owns its work; its secret is stored only as a hash."""

import hashlib
import re
import secrets
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError

from app.database.tables import api_keys
from app.database.types import now
from app.errors import ConflictError, NotFoundError
from sampler.errors import InputError

KEYLESS_OWNER = "local"
TRUST_SECONDS = 0.25  # How long a running service may take to notice a change of keys.


@dataclass(frozen=True)
class Key:
    name: str
    created_at: datetime
    revoked_at: datetime | None


def _digest(secret: str) -> str:
    # A secret has 256 random bits, so a slow, salted hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()


def _new_secret() -> str:
    return f"st_{secrets.token_urlsafe(32)}"


def create_key(connection: sa.Connection, name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.@-]{0,63}", name):
        raise InputError("A key's name is up to 64 letters, digits and _ . @ -, from a letter or digit.")
    secret = _new_secret()
    try:
        connection.execute(api_keys.insert().values(name=name, digest=_digest(secret)))
    except IntegrityError:
        raise ConflictError(
            f"There is a key named {name} already. `steptune keys rotate {name}` gives it a new secret."
        ) from None
    return secret


def _change(connection: sa.Connection, name: str, **values: object) -> None:
    if not connection.execute(api_keys.update().where(api_keys.c.name == name).values(values)).rowcount:
        raise NotFoundError(f"There is no key named {name}. `steptune keys list` shows them.")


def rotate_key(connection: sa.Connection, name: str) -> str:
    secret = _new_secret()
    _change(connection, name, digest=_digest(secret), revoked_at=None)
    return secret


def revoke_key(connection: sa.Connection, name: str) -> None:
    _change(connection, name, revoked_at=now())


def list_keys(connection: sa.Connection) -> list[Key]:
    query = sa.select(api_keys.c.name, api_keys.c.created_at, api_keys.c.revoked_at).order_by(api_keys.c.name)
    return [Key(*row) for row in connection.execute(query)]


_ANY_KEY = sa.select(api_keys.c.name).limit(1)
_HOLDER = _ANY_KEY.where(api_keys.c.digest == sa.bindparam("digest"), api_keys.c.revoked_at.is_(None))


def has_keys(connection: sa.Connection) -> bool:
    """Revoked keys count, so that revoking the last one does not open the service to everyone."""
    return connection.scalar(_ANY_KEY) is not None


def holder_of(connection: sa.Connection, secret: str) -> str | None:
    name: str | None = connection.scalar(_HOLDER, {"digest": _digest(secret)})
    return name
