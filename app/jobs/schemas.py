"""What the API takes and gives for a job."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, Field, TypeAdapter, model_validator

from app.models.schemas import MODEL_TEXT, ModelInputs, ValueSources
from sampler.chains.records import Progress, TunedStep, UntunedStep
from sampler.engine.settings import Settings
from sampler.judging.verdict import Verdict, verdict_of
from sampler.moves.requests import Options
from sampler.notices import Notice
from sampler.release import release

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[Status, ...] = ("queued", "running")
NOTICES = TypeAdapter(list[Notice])


class JobRequest(Settings, ModelInputs):
    model: str | None = Field(None, description=MODEL_TEXT, examples=["model { mu ~ dnorm(0, 1) }"])
    model_id: str | None = Field(None, description="A stored model. Its data serves unless `data` is given.")
    inits: ValueSources | None = Field(
        None, description="One set for all chains, or a list with one for each. May be partial."
    )
    start_from: str | None = Field(None, description="An earlier job, whose steps and moves are taken up.")

    @model_validator(mode="after")
    def _has_one_model(self) -> Self:
        if (self.model is None) == (self.model_id is None):
            raise ValueError("give either `model`, the BUGS text, or `model_id`, a stored model")
        return self


class Extension(Options):
    draws: int = Field(ge=1, le=1_000_000_000, description="How many more to store on each chain.")


class JobError(BaseModel):
    code: Literal["input", "time_limit", "memory_limit", "disk_full", "crashed", "internal"]
    detail: str = Field(description="The cause, and the cure.")
    line: int | None = Field(default=None, description="Of a fault in the model, from 1.")
    column: int | None = None


class Job(BaseModel):
    id: str
    name: str | None
    status: Status
    verdict: Verdict = Field(description="Whether the draws can be used. The `warnings` give the reasons.")
    model_id: str | None = Field(description="The stored model that it was made from.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    chains: int
    thin: int
    seed: int
    scalars: int = Field(description="How many have their draws stored.")
    draws: int = Field(description="Stored so far, on each chain.")
    stored_bytes: int
    progress: Progress | None = Field(description="Null until a worker takes the job.")
    timings: dict[str, float] = Field(
        description="Seconds: `queued`, `compiling`, `tuning`, `sampling`, `summarising` and `storing`."
    )
    warnings: list[Notice]
    error: JobError | None = Field(description="Why it failed.")

    @model_validator(mode="before")
    @classmethod
    def _with_verdict(cls, row: Any) -> Any:
        """It follows from the rest of the row, so it is not stored."""
        if not isinstance(row, Mapping) or "verdict" in row:
            return row
        warnings = NOTICES.validate_python(row["warnings"])
        searched = (row["progress"] or {}).get("sampler", 1) > 1
        verdict = verdict_of(warnings, finished=row["status"] == "succeeded", searched=searched)
        return {**row, "verdict": verdict}

    @property
    def release(self) -> str:
        """Of the steptune that ran it last, or that is about to."""
        return self.progress.release if self.progress else release()


JOB_COLUMNS = [name for name in Job.model_fields if name != "verdict"]


class TuningPage(BaseModel):
    target: float
    cycles: int
    iterations: int = Field(description="Of the whole warm-up.")
    total: int = Field(description="Tuned steps that pass the filters, on all pages.")
    untuned_total: int
    verdicts: dict[str, int] = Field(description="How many of all the tuned steps have each verdict.")
    steps: list[TunedStep]
    untuned: list[UntunedStep]
