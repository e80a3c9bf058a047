"""Block moves that a job asks for by name.

A parameter is named as in BUGS: `mu` is all of its unobserved elements, `mu[2]` or `b[1:3, ]` some.
"""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Scale = Literal["linear", "log", "logit"]
Names = Annotated[list[str], Field(min_length=1)]


class Options(BaseModel):
    """Options are immutable, and refuse unknown fields and numbers that are not finite."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class _Request(Options):
    name: str | None = Field(
        default=None, min_length=1, max_length=200, description="The step's name in reports."
    )


class ShiftMove(_Request):
    """Add one common `step·Z` to every parameter of a group. Each group has its own step."""

    kind: Literal["shift"]
    groups: list[Names] = Field(min_length=1)
    scale: Scale = "linear"


class SpreadMove(_Request):
    """Multiply an sd, and the distances of effects from their mean, by one `exp(step·Z)`."""

    kind: Literal["spread"]
    effects: Names
    sd: str = Field(description="The parameter that sets the spread.")
    sd_is: Literal["sd", "variance", "precision"] = "sd"
    mean: str | float = Field(default=0.0, description="A parameter or a number.")


class ExchangeMove(_Request):
    """Add `step·Z` to some parameters and take it from others."""

    kind: Literal["exchange"]
    up: Names
    down: Names
    scale: Scale = "linear"


class DirectionMove(_Request):
    """Add `weight·step·Z` to each parameter."""

    kind: Literal["direction"]
    weights: dict[str, float] = Field(min_length=1)
    scale: Scale = "linear"


MoveRequest = Annotated[ShiftMove | SpreadMove | ExchangeMove | DirectionMove, Field(discriminator="kind")]
