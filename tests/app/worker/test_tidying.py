from datetime import timedelta

import sqlalchemy as sa

from app.config import Config
from app.database.tables import idempotency_keys, jobs
from app.database.types import now
from app.worker.tidying import expire


def test_only_what_ended_long_ago_expires(database):
    job = {"owner": "a", "status": "any", "chains": 1, "thin": 1, "seed": 1, "scalars": 1, "warnings": []}
    key = {"owner": "a", "digest": "", "resource_id": ""}
    old, recent = now() - timedelta(hours=25), now() - timedelta(hours=23)
    with database.begin() as connection:
        for name, moment in {"old": old, "recent": recent, "unfinished": None}.items():
            connection.execute(jobs.insert().values(id=name, created_at=old, finished_at=moment, **job))
        for name, moment in {"old": old, "recent": recent}.items():
            connection.execute(idempotency_keys.insert().values(key=name, created_at=moment, **key))

    def left(column):
        with database.connect() as connection:
            return sorted(connection.scalars(sa.select(column)))

    expire(database, Config())
    assert (left(jobs.c.id), left(idempotency_keys.c.key)) == (["old", "recent", "unfinished"], ["recent"])
    expire(database, Config(expire_days=1))
    assert left(jobs.c.id) == ["recent", "unfinished"]
