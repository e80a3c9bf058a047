"""Every table. A change here needs a migration; a test compares the two.

`owner` is the name of the API key that made the row. JSON columns take dataclasses and pydantic
models as they are, and store a number that is not finite as null.
"""

from typing import Any

import sqlalchemy as sa

from app.database.types import AnyText, Moment, now

metadata = sa.MetaData()
Json = sa.JSON(none_as_null=True)


def _required(name: str, kind: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def _owned(name: str, *columns: sa.Column[Any] | sa.Index) -> sa.Table:
    return sa.Table(
        name,
        metadata,
        sa.Column("id", sa.String(32), primary_key=True),
        _required("owner", sa.String(64)),
        _required("created_at", Moment, default=now),
        *columns,
        sa.Index(f"{name}_by_owner", "owner", "id"),
    )


def _of_job(name: str, *columns: sa.Column[Any]) -> sa.Table:
    job_id = sa.Column(
        "job_id", sa.String(32), sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True
    )
    return sa.Table(name, metadata, job_id, *columns)


api_keys = sa.Table(
    "api_keys",
    metadata,
    sa.Column("name", sa.String(64), primary_key=True),
    _required("digest", sa.String(64), unique=True),
    _required("created_at", Moment, default=now),
    sa.Column("revoked_at", Moment),
)

idempotency_keys = sa.Table(
    "idempotency_keys",
    metadata,
    sa.Column("owner", sa.String(64), primary_key=True),
    sa.Column("key", sa.String(255), primary_key=True),
    _required("digest", sa.String(64)),
    _required("resource_id", sa.String(32)),
    _required("created_at", Moment, default=now, index=True),
)

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", sa.String(64), primary_key=True),
    _required("seen_at", sa.Double),
)

fits = _owned(
    "fits",
    _required("step_count", sa.Integer),
    _required("options", Json),
    _required("notes", Json),
    _required("steps", Json),
)

models = _owned(
    "models",
    sa.Column("name", AnyText),
    _required("nodes", sa.BigInteger),
    _required("variables", Json),
    _required("warnings", Json),
    _required("text", AnyText),
    _required("data", sa.LargeBinary),
)

# This row is polled and rewritten all the time, so whatever can be large is in a table of its own.
jobs = _owned(
    "jobs",
    sa.Column("name", AnyText),
    sa.Column("model_id", sa.String(32)),
    _required("status", sa.String(16)),
    _required("attempt", sa.Integer, default=0),
    _required("crashes", sa.Integer, default=0),
    sa.Column("worker_id", sa.String(64)),
    _required("queued_at", Moment, default=now),
    sa.Column("started_at", Moment),
    sa.Column("finished_at", Moment),
    _required("chains", sa.Integer),
    _required("thin", sa.Integer),
    _required("seed", sa.BigInteger),
    _required("scalars", sa.Integer),
    _required("draws", sa.BigInteger, default=0),
    _required("stored_bytes", sa.BigInteger, default=0),
    _required("wanted_bytes", sa.BigInteger, server_default="0"),  # Of all the draws that it asks for.
    _required("seconds", sa.Double, default=0),
    sa.Column("progress", Json),
    _required("timings", Json, default=dict),
    _required("warnings", Json),
    sa.Column("error", Json),
    sa.Index("jobs_by_status", "status", "owner"),
)

job_inputs = _of_job(
    "job_inputs",
    _required("settings", Json),
    _required("layout", Json),
    _required("notes", Json),
    _required("text", AnyText),
    _required("data", sa.LargeBinary),
    sa.Column("inits", sa.LargeBinary),
    sa.Column("start_from_id", sa.String(32)),
    sa.Column("start_from", sa.LargeBinary),
)

job_checkpoints = _of_job("job_checkpoints", _required("state", sa.LargeBinary))

job_tunings = _of_job("job_tunings", _required("report", sa.LargeBinary), _required("tuned", sa.LargeBinary))

trace_tiles = _of_job(
    "trace_tiles",
    sa.Column("band", sa.Integer, primary_key=True),
    sa.Column("start", sa.BigInteger, primary_key=True),
    _required("stop", sa.BigInteger),
    sa.Column("extremes", sa.LargeBinary),  # Before `draws`, so that SQLite reaches it without reading them.
    _required("draws", sa.LargeBinary),
)

# With `assess`: one draw of every unobserved element and chain. See `app.traces.subsamples`.
subsample_draws = _of_job(
    "subsample_draws",
    sa.Column("draw", sa.BigInteger, primary_key=True),
    _required("elements", sa.LargeBinary),
    sa.Column("is_byte", sa.LargeBinary),
)

job_assessments = _of_job(
    "job_assessments", _required("draws", sa.BigInteger), _required("assessment", sa.LargeBinary)
)

trace_summaries = _of_job(
    "trace_summaries", _required("draws", sa.BigInteger), _required("statistics", sa.LargeBinary)
)
