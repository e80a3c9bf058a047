"""The first schema."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID, NAME, MOMENT, BLOB = sa.String(32), sa.String(64), sa.DateTime(timezone=True), sa.LargeBinary()
INT, BIGINT, DOUBLE, JSON = sa.Integer(), sa.BigInteger(), sa.Double[float](), sa.JSON()


def create(table: str, key: list[str], optional: list[str], /, *rules: sa.Constraint, **types: Any) -> None:
    columns = [sa.Column(name, kind, nullable=name in optional) for name, kind in types.items()]
    op.create_table(table, *columns, sa.PrimaryKeyConstraint(*key), *rules)


def create_owned(table: str, optional: list[str], **types: Any) -> None:
    create(table, ["id"], optional, id=ID, owner=NAME, created_at=MOMENT, **types)
    op.create_index(f"{table}_by_owner", table, ["owner", "id"])


def create_of_job(table: str, key: list[str], optional: list[str], **types: Any) -> None:
    link = sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE")
    create(table, ["job_id", *key], optional, link, job_id=ID, **types)


def upgrade() -> None:
    create(
        "api_keys",
        ["name"],
        ["revoked_at"],
        sa.UniqueConstraint("digest"),
        name=NAME,
        digest=NAME,
        created_at=MOMENT,
        revoked_at=MOMENT,
    )
    create(
        "idempotency_keys",
        ["owner", "key"],
        [],
        owner=NAME,
        key=sa.String(255),
        digest=NAME,
        resource_id=ID,
        created_at=MOMENT,
    )
    op.create_index("ix_idempotency_keys_created_at", "idempotency_keys", ["created_at"])
    create("workers", ["id"], [], id=NAME, seen_at=DOUBLE)
    create_owned("fits", [], step_count=INT, options=JSON, notes=JSON, steps=JSON)
    create_owned(
        "models", ["name"], name=BLOB, nodes=BIGINT, variables=JSON, warnings=JSON, text=BLOB, data=BLOB
    )
    create_owned(
        "jobs",
        ["name", "model_id", "worker_id", "started_at", "finished_at", "progress", "error"],
        name=BLOB,
        model_id=ID,
        status=sa.String(16),
        attempt=INT,
        crashes=INT,
        worker_id=NAME,
        queued_at=MOMENT,
        started_at=MOMENT,
        finished_at=MOMENT,
        chains=INT,
        thin=INT,
        seed=BIGINT,
        scalars=INT,
        draws=BIGINT,
        stored_bytes=BIGINT,
        seconds=DOUBLE,
        progress=JSON,
        timings=JSON,
        warnings=JSON,
        error=JSON,
    )
    op.create_index("jobs_by_status", "jobs", ["status", "owner"])
    create_of_job(
        "job_inputs",
        [],
        ["inits", "start_from_id", "start_from"],
        settings=JSON,
        layout=JSON,
        notes=JSON,
        text=BLOB,
        data=BLOB,
        inits=BLOB,
        start_from_id=ID,
        start_from=BLOB,
    )
    create_of_job("job_checkpoints", [], [], state=BLOB)
    create_of_job("job_tunings", [], [], report=BLOB, tuned=BLOB)
    create_of_job(
        "trace_tiles",
        ["band", "start"],
        ["extremes"],
        band=INT,
        start=BIGINT,
        stop=BIGINT,
        extremes=BLOB,
        draws=BLOB,
    )
    create_of_job("trace_summaries", [], [], draws=BIGINT, statistics=BLOB)

    if op.get_bind().dialect.name == "postgresql":
        # Random doubles do not compress, and part of an uncompressed value can be read alone.
        op.execute("ALTER TABLE trace_tiles ALTER draws SET STORAGE EXTERNAL")
        op.execute("ALTER TABLE trace_tiles ALTER extremes SET STORAGE EXTERNAL")
        op.execute("ALTER TABLE job_checkpoints ALTER state SET STORAGE EXTERNAL")
