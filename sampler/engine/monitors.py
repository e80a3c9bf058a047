"""Compute the monitored nodes from the parameters, and draw the forward ones, when a draw is stored."""

import numpy as np

from sampler.algebra.evaluator import Evaluator
from sampler.algebra.lists import distinct, scramble
from sampler.algebra.refs import UNDEFINED, is_cell, to_cells
from sampler.arrays import Floats, Ints, rows_at
from sampler.engine.layout import Layout, Monitored
from sampler.errors import SettingsError
from sampler.graph.selection import select
from sampler.native.machine import Calculator
from sampler.posterior.posterior import Posterior

_STREAM = 2  # Keeps these random numbers apart from the chains' own.
_GOLDEN = 0x61C8864680B583EB  # 2⁶⁴ / φ², made odd.
_ONE_BITS = np.float64(1).view(np.uint64)


def choose_monitors(
    posterior: Posterior, names: list[str] | None, option: str = "monitor"
) -> tuple[Layout, Ints]:
    """The layout of the trace, and a reference for each of its scalars."""
    arrays = posterior.graph.arrays
    chosen: dict[str, Ints] = {}
    if names is None:
        for array in arrays.values():
            if len(positions := np.flatnonzero((array.drawn_by >= 0) & is_cell(array.refs))):
                chosen[array.name] = positions
        if not posterior.graph.nodes:  # With nothing random at all, the model is a calculation.
            chosen = {
                name: np.flatnonzero(a.computed_by >= 0)
                for name, a in arrays.items()
                if (a.computed_by >= 0).any()
            }
        if not chosen:
            raise SettingsError(
                "The model has no unobserved stochastic node to store. Name some nodes in `monitor`."
            )
    for text in names or []:
        if text == "deviance" and text not in arrays:
            if all(nodes.unobserved.all() for nodes in posterior.groups):
                raise SettingsError(f"{option} names deviance, but the model has no observed node.")
            chosen[text] = np.zeros(1, dtype=np.int64)
            continue
        array, positions = select(posterior.graph, text, option)
        positions = positions[array.refs[positions] != UNDEFINED]
        if not len(positions):
            raise SettingsError(f"{option} names {text}, of which the model defines no element.")
        chosen[array.name] = distinct(np.append(chosen.get(array.name, positions), positions))
    variables = [
        Monitored(name, arrays[name].shape if name in arrays else (), at.tolist())
        for name, at in chosen.items()
    ]
    refs = [arrays[name].refs[at] if name in arrays else posterior.deviance for name, at in chosen.items()]
    flat = np.concatenate(refs)
    replaced = np.isin(flat, list(posterior.shown))
    flat[replaced] = [posterior.shown[ref] for ref in flat[replaced].tolist()]
    return Layout(variables), flat


class Monitors:
    """NumPy computes most. Variables that were summed out are drawn in native code, since each one takes
    all the terms of the density that it is in."""

    def __init__(self, posterior: Posterior, refs: Ints, seed: int) -> None:
        tape, given = posterior.tape, np.append(posterior.parameters.free, posterior.uniforms)
        self._is_summed = np.isin(tape.resolve(refs), tape.resolve(to_cells(posterior.summed)))
        self._evaluator = Evaluator(tape, np.append(given, posterior.summed), refs[~self._is_summed])
        wanted = self._evaluator.used
        used = direct = wanted[wanted < len(given)]
        read = posterior.summed[wanted[len(direct) :] - len(given)]
        self._calculator = None
        if len(summed := np.append(to_cells(read), refs[self._is_summed])):
            self._calculator = Calculator(tape, given, summed)
            used = distinct(np.append(direct, self._calculator.used))
            self._drawn_from = np.searchsorted(used, self._calculator.used)
        self._direct, self._read = np.searchsorted(used, direct), len(read)
        count = len(posterior.parameters)
        self.parameters = used[used < count]  # Those that must be recorded.
        self._uniforms, self._all_uniforms = used[used >= count] - count, len(posterior.uniforms)
        self.seed = seed

    def values(
        self, recorded: Floats, first_chain: int, first_draw: int, stride: int = 1, out: Floats | None = None
    ) -> Floats:
        """From the recorded (parameter, draw, chain), `stride` draws apart, to (scalar, chain, draw)."""
        count, draws, chains = recorded.shape
        by_chain = np.empty((count + len(self._uniforms), chains, draws))
        by_chain[:count] = recorded.swapaxes(1, 2)
        for chain in range(chains if len(self._uniforms) else 0):
            stream = [_STREAM, self.seed, first_chain + chain]
            by_chain[count:, chain] = hashed_uniforms(
                stream, self._uniforms, self._all_uniforms, first_draw, draws, stride
            )
        inputs = by_chain.reshape(-1, chains * draws)
        values = np.empty((len(self._is_summed), chains, draws)) if out is None else out
        if self._calculator is not None:
            drawn = self._calculator.from_used(rows_at(inputs, self._drawn_from))
            values[self._is_summed] = drawn[self._read :].reshape(-1, chains, draws)
            inputs = np.concatenate([inputs[self._direct], drawn[: self._read]])
        values[~self._is_summed] = self._evaluator.from_used(inputs).reshape(-1, chains, draws)
        return values

    @property
    def inputs(self) -> int:
        """The numbers that one draw of one chain is computed from."""
        return len(self.parameters) + len(self._uniforms)


def hashed_uniforms(
    stream: list[int], wanted: Ints, per_draw: int, first_draw: int, draws: int, stride: int = 1
) -> Floats:
    """Shaped (wanted, draw). As in SplitMix, each is a hash of its place in the stream, so it depends
    neither on how the run was cut into chunks nor on which others are wanted."""
    key = np.random.SeedSequence(stream).generate_state(1, np.uint64).view(np.int64)
    starts = (first_draw + stride * np.arange(draws)) * per_draw * _GOLDEN + key
    bits = scramble(wanted[:, None] * _GOLDEN + starts).view(np.uint64)
    bits >>= np.uint64(12)
    bits |= _ONE_BITS  # A number from 1 to 2. These become the midpoints of equal parts of (0, 1).
    return np.asarray(bits.view(np.float64) - (1 - 2.0**-53))
