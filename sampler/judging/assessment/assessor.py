"""From a graph and a subsample to log likelihoods, replicates and the assessment, a block at a time."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from sampler.algebra.evaluator import Evaluator
from sampler.algebra.refs import Refs, cell_numbers, is_cell, numbers
from sampler.arrays import Floats, Ints, keep_freed_memory
from sampler.engine.monitors import hashed_uniforms
from sampler.engine.subsample import Subsample, kept_elements
from sampler.errors import SettingsError
from sampler.graph.nodes import Graph
from sampler.judging.assessment import findings
from sampler.judging.assessment.observations import Observations, States
from sampler.judging.assessment.observed import log_densities
from sampler.judging.assessment.predictive import predictive_check
from sampler.judging.assessment.priors import Prior, prior_check, record_draw, uniform_ends
from sampler.judging.assessment.psis import k_threshold, pointwise_loo
from sampler.judging.assessment.records import (
    Assessment,
    Dic,
    Elpd,
    Loo,
    Observation,
    Pointwise,
    PredictiveCheck,
    PriorCheck,
)
from sampler.judging.assessment.top_level import top_level
from sampler.native.machine import quickest
from sampler.native.vector import LANES

_STREAM = 12  # Keeps the replicates' random numbers apart from all others.
_BLOCK_VALUES = 1 << 21  # Computed at once. Each block is compiled anew, and a larger one is fresh memory.
_CACHED_VALUES = 1 << 17  # Smoothed or replicated at once, so that they stay in the processor's cache.
_CHECKED_VALUES = 1 << 20  # Replicated for one variable's check, within the next two limits.
_MOST_REPLICATES = 1000
_FEWEST_REPLICATES = 100
_MOST_CHECKED_VALUES = 100_000  # Of one variable. Of a larger one, evenly spaced values are checked.
_MOST_LISTED = 20  # Observations in a list of the worst.
# Under a sound model, the worst of n observations is about log n below the typical one in elpd.
# It is this much lower still less than once in twenty.
_SURPRISE = 3.0


def standard_error(pointwise: Floats) -> float:
    """Of the sum."""
    return math.sqrt(len(pointwise) * pointwise.var(ddof=1)) if len(pointwise) > 1 else math.nan


class Assessor:
    def __init__(
        self,
        graph: Graph,
        subsample: Subsample,
        seed: int,
        counted: Sequence[str] = (),
        states: States = "summed",
    ) -> None:
        keep_freed_memory()
        self.graph = graph
        self.subsample = subsample
        self.observations = Observations(graph, counted, states)
        self._seed = seed
        self._tape = self.observations.tape
        self._elements = cell_numbers(kept_elements(graph))
        if len(self._elements) != len(subsample.values):
            raise SettingsError("The draws that were kept for the assessment are of another model.")
        self.chains = subsample.values.shape[1]
        self.draws = self.chains * len(subsample.draws)
        self._values = subsample.values.reshape(-1, self.draws)

    @property
    def names(self) -> list[str]:
        """Of the observations."""
        return self.observations.names

    def posterior(self, refs: Refs) -> Floats:
        """Any of the graph's values, shaped (element, draw), with one chain after another."""
        return quickest(self._tape, self._elements, refs, self.draws)(self._values)

    def log_likelihoods(self, multiple_of: int = 1) -> Iterator[Floats]:
        """Consecutive observations, each block shaped (observation, chain, draw)."""
        step = multiple_of * max(1, _BLOCK_VALUES // (self.draws * multiple_of))
        for first in range(0, len(self.observations), step):
            values = self.posterior(self.observations.log_likelihood[first : first + step])
            yield values.reshape(len(values), self.chains, -1)

    def log_likelihood(self) -> Floats:
        """All at once, shaped (chain, draw, observation)."""
        return np.moveaxis(np.concatenate(list(self.log_likelihoods())), 0, -1)

    @cached_property
    def replicated(self) -> dict[str, tuple[Ints, Refs, Ints]]:
        """For each variable with replicates: its observed positions, a draw of each, and its noise."""
        found: dict[str, list[tuple[Ints, Refs, Ints]]] = {}
        for part in self.observations.parts:
            nodes, name = part.nodes, part.nodes.array.name
            has_draws = nodes.law(self._tape).has_draws and name not in self.observations.tricks
            if has_draws and part.kind != "censored":
                draw, noise = record_draw(self._tape, nodes)
                seen = ~is_cell(nodes.values)
                found.setdefault(name, []).append((nodes.positions[seen], draw[seen], noise))
        joined = {
            name: [np.concatenate(each) for each in zip(*parts, strict=True)] for name, parts in found.items()
        }
        return {name: (positions, draws, noise) for name, (positions, draws, noise) in joined.items()}

    def replicates(self, variable: str, runs: Sequence[range], every: int = 1) -> Iterator[Floats]:
        """For each run of the subsample's draws, one value in `every` of the variable: (value, draw)."""
        _, refs, noise = self.replicated[variable]
        evaluator = quickest(self._tape, np.append(self._elements, noise), refs[::every], sum(map(len, runs)))
        parents = evaluator.used[evaluator.used < len(self._elements)]
        wanted = evaluator.used[len(parents) :] - len(self._elements)
        stream = [_STREAM, self._seed, *variable.encode()]
        for run in runs:
            uniforms = hashed_uniforms(stream, wanted, len(noise), run.start, len(run), run.step)
            yield evaluator.from_used(
                np.vstack([self._values[parents, run.start : run.stop : run.step], uniforms])
            )

    @cached_property
    def prior(self) -> Prior:
        return Prior(self.graph, self._seed)

    @cached_property
    def assessment(self) -> Assessment:
        observations, names = self.observations, self.names
        (log_mean, elpd, k, mean, penalty), deviance = self._pointwise()
        threshold = k_threshold(self.draws)
        with np.errstate(all="ignore"):
            waic = Elpd(
                float(np.sum(log_mean - penalty)), standard_error(log_mean - penalty), float(penalty.sum())
            )
            p, high = float(np.sum(log_mean - elpd)), np.flatnonzero(k > threshold)
            loo = Loo(float(elpd.sum()), standard_error(elpd), p, threshold, len(high), float(k.max()))
            dic, surprising, waics = self._dic(deviance), self._surprising(elpd), log_mean - penalty

        def listed(chosen: Ints, badness: Floats) -> list[Observation]:
            worst = chosen[np.argsort(-badness[chosen], kind="stable")[:_MOST_LISTED]].tolist()
            return [Observation(names[i], float(elpd[i]), float(k[i])) for i in worst]

        influential, badly_predicted = listed(high, k), listed(surprising, -elpd)
        undefined = [names[i] for i in np.flatnonzero(~np.isfinite(mean)).tolist()]
        checks, priors = list(self._checks()), self._priors()
        checked = [*observations.tricks, *(check.variable for check in checks)]
        warnings = [
            *findings.of_observations(observations),
            *findings.of_criteria(self.draws, undefined, loo, influential, waic, dic),
            *findings.of_fit(
                [names[i] for i in surprising[np.argsort(elpd[surprising])].tolist()],
                [check for check in checks if check.variable not in observations.selected],
                [name for name in observations.variables if name not in checked],
            ),
            *findings.of_priors(priors),
        ]
        return Assessment(
            draws=self.draws,
            variables=observations.variables,
            observations=len(observations),
            unit=observations.describe(),
            fingerprint=observations.fingerprint,
            discrete=int(observations.discrete.sum()),
            dic=dic,
            waic=waic,
            loo=loo,
            warnings=sorted(warnings, key=lambda notice: notice.severity != "doubt"),
            influential=influential,
            badly_predicted=badly_predicted,
            checks=checks,
            priors=priors,
            pointwise=Pointwise(names, elpd.tolist(), waics.tolist(), k.tolist()),
        )

    def _pointwise(self) -> tuple[Floats, Floats]:
        """Five figures for each observation, and each draw's deviance. Equal observations share a cell."""
        refs, which, repeats = np.unique(
            self.observations.log_likelihood, return_inverse=True, return_counts=True
        )
        figures, deviance = np.empty((5, len(refs))), np.zeros(self.draws)
        step, small = max(1, _BLOCK_VALUES // self.draws), max(1, _CACHED_VALUES // self.draws)
        for first in range(0, len(refs), step):
            block = self.posterior(refs[first : first + step])
            for start in range(0, len(block), small):
                part = block[start : start + small]
                rows = slice(first + start, first + start + len(part))
                with np.errstate(all="ignore"):
                    mean = part.mean(axis=1)
                    gaps = part - mean[:, None]
                    variance = np.einsum("ij,ij->i", gaps, gaps) / max(1, self.draws - 1)
                    figures[:, rows] = [*pointwise_loo(part), mean, variance]
                    deviance -= np.einsum("i,ij->j", 2.0 * repeats[rows], part)
        return figures[:, which], deviance

    def _dic(self, deviance: Floats) -> Dic:
        """As in OpenBUGS, the plug-in is the posterior mean of each stochastic parent."""
        mean = float(deviance.mean())
        if not self.observations.given_states:
            evaluator = Evaluator(self._tape, self._elements, self.observations.log_likelihood)
            p = mean + 2 * float(evaluator(self._values.mean(axis=1, keepdims=True)).sum())
            if math.isfinite(p):
                return Dic(mean + p, p, mean, "plug-in")
        p = float(deviance.var()) / 2
        return Dic(mean + p, p, mean, "variance")

    def _surprising(self, elpd: Floats) -> Ints:
        """Among single nodes of one variable. A trick's terms, or a vector's, have no common scale."""
        observations, found = self.observations, [np.empty(0, dtype=np.int64)]
        vectors = {part.nodes.array.name for part in observations.parts if part.nodes.values.ndim > 1}
        for number, name in enumerate(observations.variables):
            own = np.flatnonzero((observations.variable == number) & (observations.sizes == 1))
            if len(own) and name not in vectors and name not in observations.tricks:
                typical = np.quantile(elpd[own], 0.25)
                found.append(own[elpd[own] < typical - math.log(len(observations)) - _SURPRISE])
        return np.concatenate(found)

    def _checks(self) -> Iterator[PredictiveCheck]:
        for name, (positions, _, _) in self.replicated.items():
            if name in self.observations.of_kind("censored"):
                continue
            every = -(-len(positions) // _MOST_CHECKED_VALUES)
            count = min(_MOST_REPLICATES, max(_FEWEST_REPLICATES, _CHECKED_VALUES // len(positions)))
            chosen = range(0, self.draws, max(1, self.draws // count))
            step = LANES * max(1, _CACHED_VALUES // (LANES * len(positions)))
            runs = [chosen[first : first + step] for first in range(0, len(chosen), step)]
            values = np.hstack(list(self.replicates(name, runs, every)))
            if (is_finite := np.isfinite(values).all(axis=0)).any():
                observed = numbers(self.graph.arrays[name].refs[positions[::every]])
                yield predictive_check(name, observed, values if is_finite.all() else values[:, is_finite])

    def _priors(self) -> list[PriorCheck]:
        if not (groups := top_level(self._tape, self.observations.roles.latent)):
            return []
        names = [name for nodes in groups for name in nodes.array.elements(nodes.positions.T.ravel())]
        refs = np.concatenate([nodes.values.T.ravel() for nodes in groups])
        own = [
            np.repeat(log_densities(self._tape, nodes), nodes.values.size // len(nodes)) for nodes in groups
        ]
        posterior, log_prior = np.split(self.posterior(np.concatenate([refs, *own])), 2)
        ends = np.concatenate([uniform_ends(nodes) for nodes in groups])
        return list(
            map(
                prior_check,
                names,
                Prior(self.graph, self._seed, groups).draws(refs),
                posterior,
                log_prior,
                ends,
            )
        )
