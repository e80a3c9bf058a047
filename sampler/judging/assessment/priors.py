"""Draws from the prior, and how far each parameter's prior decides its posterior."""

from collections.abc import Iterator

import numpy as np

from sampler.algebra.evaluator import Evaluator
from sampler.algebra.expr import leaf, where
from sampler.algebra.lowering import lower
from sampler.algebra.refs import Refs, cell_numbers, is_cell, numbers
from sampler.algebra.tape import Tape
from sampler.arrays import Floats, Ints
from sampler.engine.monitors import hashed_uniforms
from sampler.graph.densities import all_hold
from sampler.graph.nodes import Graph, Nodes
from sampler.judging.assessment.records import Finding, PriorCheck

PRIOR_DRAWS = 1000
_WINDOW_VALUES = 1 << 21
_BINS = 36
_STREAM = 11  # Keeps these random numbers apart from all others.
_QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
# With normal distributions, the prior then supplies over half of the posterior's precision.
_UNINFORMED = 0.5**0.5
_SENSITIVE = 0.5  # Posterior sds. A shift of this size changes how an interval reads.
_NEAR_END = 0.25  # Posterior sds.
_AT_END = 0.02  # Of the draws. So many are that near an end which cuts a normal 1.9 sds from its mean.
_NATURAL_ENDS = (-1, 0, 1)  # Of an sd, a probability or a correlation. These are meant.


def record_draw(tape: Tape, nodes: Nodes) -> tuple[Refs, Ints]:
    """A draw of the nodes given their parents, and the cells of the uniform numbers that it takes."""
    law = nodes.law(tape)
    noise = tape.inputs(law.noise * len(nodes), low=0, high=1)
    draw = leaf(law.draw(noise.reshape(law.noise, len(nodes))))
    checked = lower(tape, where(leaf(all_hold(tape, law.rules())), draw, np.nan))
    return np.broadcast_to(checked, nodes.values.shape), cell_numbers(noise)


class Prior:
    """Every unobserved node drawn given its parents. An observed parent keeps its value.

    A node is NaN if it, or one above it, is improper or has no way to be drawn.
    """

    def __init__(self, graph: Graph, seed: int, only: list[Nodes] | None = None) -> None:
        """With `only`, no other nodes are drawn."""
        self._tape, self._seed = graph.tape.copy(), seed
        groups = only or [n.take(np.flatnonzero(n.unobserved)) for n in graph.nodes if n.unobserved.any()]
        drawn = [(nodes, *record_draw(self._tape, nodes)) for nodes in groups if self._can_draw(nodes)]
        for nodes, draw, _ in drawn:
            self._tape.bind(nodes.values, draw)
        self._noise = np.concatenate([np.empty(0, dtype=np.int64), *(noise for _, _, noise in drawn)])

    def _can_draw(self, nodes: Nodes) -> bool:
        """Bounds that censor may be nodes further down, which are not drawn yet."""
        is_hemmed = nodes.limits.mutual or nodes.limits.censors
        return nodes.law(self._tape).has_draws and not (
            is_hemmed and any(is_cell(b).any() for b in nodes.bounds)
        )

    def draws(self, refs: Refs) -> Floats:
        """Shaped (element, draw). Separate calls give parts of the same joint draws."""
        return np.hstack(list(self.windows(refs)))

    def windows(self, refs: Refs, cells: int = 1) -> Iterator[Floats]:
        """The same, some draws at a time. `cells` is the size that the caller will spread a draw to."""
        evaluator = Evaluator(self._tape, self._noise, refs)
        step = max(1, _WINDOW_VALUES // max(cells, len(evaluator.used)))
        for first in range(0, PRIOR_DRAWS, step):
            stream, count = [_STREAM, self._seed], min(step, PRIOR_DRAWS - first)
            yield evaluator.from_used(hashed_uniforms(stream, evaluator.used, len(self._noise), first, count))


def prior_check(name: str, prior: Floats, posterior: Floats, log_prior: Floats, ends: Floats) -> PriorCheck:
    """`log_prior` is the parameter's own prior density at each posterior draw. `ends` are those of a dunif.

    Raising that prior to a power α moves the posterior mean at the rate Cov(θ, log prior), as in the
    power-scaling of Kallioinen, Paananen, Bürkner and Vehtari (2024).
    """
    ordered = np.sort(prior), np.sort(posterior)
    before, after = map(_quantiles, ordered)
    with np.errstate(all="ignore"):
        is_discrete = np.all(posterior == np.round(posterior))
        ratio = np.nan if is_discrete else float((after[3] - after[1]) / (before[3] - before[1]))
        shift = float(
            np.mean((posterior - posterior.mean()) * (log_prior - log_prior.mean())) / posterior.std()
        )
    # A vague gamma prior has nearly all its mass at 0, and so a tiny range, but it decides nothing.
    overlaps = before[1] <= after[3] and after[1] <= before[3]
    finding: Finding = "data"
    if ratio > _UNINFORMED and overlaps:
        finding = "prior"
    elif _is_cut_off(posterior, ends):
        finding = "bounded"
    elif abs(shift) > _SENSITIVE:
        finding = "sensitive"
    is_proper = not np.isnan(before).any()
    edges = _edges(after, before if is_proper and overlaps else after, bool(is_discrete))
    prior_shares, shares = (_shares(each, edges) for each in ordered)
    if not is_discrete:  # Few of a vague prior's draws fall in each bin.
        prior_shares = np.convolve(np.pad(prior_shares, 1, mode="edge"), np.full(3, 1 / 3), mode="valid")
    return PriorCheck(
        name=name,
        prior=before.tolist() if is_proper else None,
        posterior=after.tolist(),
        spread_ratio=ratio,
        shift=shift,
        finding=finding,
        edges=edges.tolist(),
        prior_shares=prior_shares.tolist() if is_proper else None,
        posterior_shares=shares.tolist(),
    )


def _quantiles(ordered: Floats) -> Floats:
    """The nearest draws, or NaN if any draw is."""
    if np.isnan(ordered[-1]):
        return np.full(len(_QUANTILES), np.nan)
    return ordered[np.round(np.multiply(_QUANTILES, len(ordered) - 1)).astype(np.int64)]


def _shares(ordered: Floats, edges: Floats) -> Floats:
    return np.diff(np.searchsorted(ordered, edges)) / len(ordered)


def _is_cut_off(posterior: Floats, ends: Floats) -> bool:
    with np.errstate(invalid="ignore"):
        is_near = np.abs(posterior - ends[:, None]) < _NEAR_END * posterior.std()
    return bool(np.any((is_near.mean(axis=1) > _AT_END) & ~np.isin(ends, _NATURAL_ENDS)))


def uniform_ends(nodes: Nodes) -> Floats:
    """Shaped (element, end). NaN unless the prior is a dunif."""
    if nodes.statement.distribution.function != "dunif":
        return np.full((nodes.values.size, 2), np.nan)
    return np.column_stack([np.broadcast_to(numbers(end), len(nodes)) for end in nodes.parameters])


def _edges(posterior: Floats, prior: Floats, is_discrete: bool) -> Floats:
    """From their quantiles. As much of the prior shows as leaves the posterior a third of the width."""
    low, high = np.nan_to_num(posterior[[0, -1]], posinf=1e300, neginf=-1e300)
    width = high - low
    low = np.clip(prior[0], low - width, low - width / 4)
    high = np.clip(prior[-1], high + width / 4, high + width)
    if is_discrete or not width:
        step = np.ceil((high - low + 1) / _BINS)
        return np.asarray(
            np.floor(low) - 0.5 + step * np.arange(np.ceil((high - np.floor(low) + 1) / step) + 1)
        )
    return np.linspace(low, high, _BINS + 1)
