"""What /v1/fits takes and gives."""

from datetime import datetime
from typing import Annotated, Literal, NotRequired

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema, with_config
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12.

from sampler.moves.requests import Options
from sampler.tuning import SLOPE, TARGET, NextTrial, Prior, Trial
from sampler.tuning.counts import MOST_ATTEMPTS
from sampler.tuning.design import PRIOR

MOST_ROWS = 1_000_000
MOST_STEPS = 100_000

Number = Annotated[float, Field(strict=True)]
Rate = Annotated[Number, Field(gt=0, lt=1)]


def _count(least: int) -> WithJsonSchema:
    return WithJsonSchema({"type": "integer", "minimum": least, "maximum": MOST_ATTEMPTS})


@with_config(ConfigDict(extra="forbid", allow_inf_nan=False))
class TrialRow(TypedDict):
    name: NotRequired[Annotated[str, Field(min_length=1, max_length=1000)] | None]
    step_size: Annotated[Number, Field(gt=0)]
    # Read as numbers, since data frames write 50 as 50.0. The fit refuses any that is not whole.
    attempts: Annotated[Number, Field(ge=1), _count(1)]
    accepted: Annotated[Number, Field(ge=0), _count(0)]


class InterceptPrior(Options):
    mean: Number = PRIOR.mean
    sd: Annotated[Number, Field(gt=0)] = PRIOR.sd


class LineOptions(Options):
    target: Rate = Field(TARGET, description="The acceptance rate to aim for.")
    prior: InterceptPrior | None = Field(InterceptPrior(), description="On the intercept. null drops it.")

    def intercept_prior(self) -> Prior | None:
        return Prior(self.prior.mean, self.prior.sd) if self.prior else None


class FitOptions(LineOptions):
    slope: Number | Literal["fixed", "estimate"] = Field(SLOPE, description="A number must be negative.")


class FitRequest(FitOptions):
    trials: list[TrialRow] = Field(
        min_length=1, max_length=MOST_ROWS, fail_fast=True, description="Rows with one name are one step."
    )


class FittedStep(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    name: str
    intercept: float
    slope: float
    step_size: float
    interval: list[float | None] = Field(description="95%, for the step size. null is infinite.")
    warnings: list[str]
    next_trials: list[NextTrial] = Field(description="Worth running next. Empty when the step is known well.")
    trials: list[Trial]


class FitResult(BaseModel):
    options: FitOptions
    notes: list[str] = Field(description="How a table was read.")
    steps: list[FittedStep]


class FitItem(BaseModel):
    id: str
    created_at: datetime
    step_count: int


class Fit(FitResult, FitItem):
    pass
