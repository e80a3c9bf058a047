"""A finished run, as the report and the figures read it, wherever it was run."""

from dataclasses import dataclass, field
from typing import Any

from sampler.arrays import Floats
from sampler.engine.layout import Layout, TraceReader
from sampler.judging.assessment import Assessment
from sampler.release import release

_PLOTTED_DRAWS = 4000  # Of all chains.


@dataclass(frozen=True)
class Subject:
    name: str
    model: str
    job: dict[str, Any]  # As in the API's JSON: verdict, warnings, chains, draws, thin and seed.
    summary: list[dict[str, Any]]  # A row for each of the layout's first scalars.
    layout: Layout
    trace: TraceReader
    warm_up: int | None  # Iterations.
    assessment: Assessment | None
    release: str = field(default_factory=release)  # Of the steptune that ran it.


def plotted_every(chains: int, draws: int) -> int:
    return max(1, min(draws, chains * draws // _PLOTTED_DRAWS))


def plotted(
    layout: Layout, trace: TraceReader, rows: list[int], draws: int, every: int
) -> tuple[list[str], Floats]:
    """The scalars' names, with any labels, and their values."""
    names, labels = layout.scalar_names, layout.scalar_labels
    return [f"{names[row]} {labels[row] or ''}".strip() for row in rows], trace.read(rows, 0, draws, every)
