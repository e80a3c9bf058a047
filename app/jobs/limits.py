"""The limits that refuse a job when it is asked for."""

import sqlalchemy as sa
from pydantic import ByteSize

from app.config import Config
from app.database.engine import lock
from app.database.tables import jobs
from app.errors import TooManyError
from app.jobs.schemas import UNFINISHED
from sampler.chains.settings import DEFAULT_DRAWS, MOST_DRAWS_FOR_TARGET, Settings
from sampler.errors import LimitError

_BYTES_PER_VALUE = 8


def within_storage_limit(config: Config, settings: Settings, scalars: int) -> Settings:
    """Refuse too many draws. A job that samples to a target is given the most that fit."""
    bytes_per_draw = _BYTES_PER_VALUE * max(1, scalars) * settings.chains
    most = config.max_job_bytes // bytes_per_draw
    if settings.draws is None and settings.target_ess is not None and most > 0:
        return settings if most >= MOST_DRAWS_FOR_TARGET else settings.model_copy(update={"draws": most})
    draws = settings.draws or DEFAULT_DRAWS
    if draws > most:
        raise LimitError(
            f"{draws:,} draws of {scalars:,} scalars on {settings.chains} chains take "
            f"{ByteSize(draws * bytes_per_draw).human_readable()}, and a job may store "
            f"{config.max_job_bytes.human_readable()} (STEPTUNE_MAX_JOB_BYTES). "
            f"Ask for at most {most:,} draws and raise `thin`, or `monitor` less."
        )
    return settings


def check_room_in_queue(connection: sa.Connection, config: Config, owner: str) -> None:
    """Call this in the transaction that then queues a job."""
    lock(connection, f"queue:{owner}")
    query = sa.select(sa.func.count()).where(jobs.c.status.in_(UNFINISHED), jobs.c.owner == owner)
    if connection.execute(query).scalar_one() >= config.max_queued_jobs:
        raise TooManyError(
            f"A key may have {config.max_queued_jobs} jobs queued or running (STEPTUNE_MAX_QUEUED_JOBS). "
            "Wait for one to end, or cancel one."
        )
