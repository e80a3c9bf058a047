"""What the API says about a job."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from sampler.chains.records import Notice, Progress, TunedStep, UntunedStep

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[Status, ...] = ("queued", "running")


class JobError(BaseModel):
    code: Literal["input", "time_limit", "memory_limit", "storage_limit", "disk_full", "crashed", "internal"]
    detail: str = Field(description="The cause, and the cure.")
    line: int | None = Field(default=None, description="Of a fault in the model, from 1.")
    column: int | None = None


class Job(BaseModel):
    id: str
    name: str | None
    status: Status
    model_id: str | None = Field(description="The stored model that it was made from.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    chains: int
    thin: int
    seed: int
    scalars: int = Field(description="How many are monitored.")
    draws: int = Field(description="Stored so far, on each chain.")
    stored_bytes: int
    progress: Progress | None = Field(description="Null until a worker takes the job.")
    timings: dict[str, float] = Field(
        description="Seconds: `queued`, `compiling`, `tuning`, `sampling`, `summarising` and `storing`."
    )
    warnings: list[Notice]
    error: JobError | None = Field(description="Why it failed.")


class TuningPage(BaseModel):
    target: float
    cycles: int
    iterations: int = Field(description="Of the whole warm-up.")
    total: int = Field(description="Tuned steps that pass the filters, on all pages.")
    verdicts: dict[str, int] = Field(description="How many of all the tuned steps have each verdict.")
    steps: list[TunedStep]
    untuned: list[UntunedStep]
