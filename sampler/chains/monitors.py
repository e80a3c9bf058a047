"""Compute the monitored nodes from the parameters, and draw the forward ones, when a draw is stored."""

import numpy as np

from sampler.algebra.evaluator import Evaluator
from sampler.algebra.lists import distinct, scramble
from sampler.algebra.refs import UNDEFINED, is_cell
from sampler.arrays import Floats, Ints
from sampler.chains.trace import Layout, Monitored
from sampler.errors import SettingsError
from sampler.graph.posterior import Posterior
from sampler.graph.selection import select

_STREAM = 2  # Keeps these random numbers apart from the chains' own.
_GOLDEN = 0x61C8864680B583EB  # 2⁶⁴ / φ², made odd.


def choose_monitors(posterior: Posterior, names: list[str] | None) -> tuple[Layout, Ints]:
    """The layout of the trace, and a reference for each of its scalars."""
    arrays = posterior.graph.arrays
    chosen: dict[str, Ints] = {}
    if names is None:
        for array in arrays.values():
            if len(positions := np.flatnonzero((array.drawn_by >= 0) & is_cell(array.refs))):
                chosen[array.name] = positions
        if not chosen:
            raise SettingsError(
                "The model has no unobserved stochastic node to store. Name some nodes in `monitor`."
            )
    for text in names or []:
        if text == "deviance" and text not in arrays:
            if all(nodes.unobserved.all() for nodes in posterior.groups):
                raise SettingsError("monitor names deviance, but the model has no observed node.")
            chosen[text] = np.zeros(1, dtype=np.int64)
            continue
        array, positions = select(posterior.graph, text, "monitor")
        positions = positions[array.refs[positions] != UNDEFINED]
        if not len(positions):
            raise SettingsError(f"monitor names {text}, of which the model defines no element.")
        chosen[array.name] = distinct(np.append(chosen.get(array.name, positions), positions))
    variables = [
        Monitored(name, arrays[name].shape if name in arrays else (), at.tolist())
        for name, at in chosen.items()
    ]
    refs = [arrays[name].refs[at] if name in arrays else posterior.deviance for name, at in chosen.items()]
    return Layout(variables), np.concatenate(refs)


class Monitors:
    def __init__(self, posterior: Posterior, refs: Ints, seed: int) -> None:
        free = posterior.parameters.free
        self._evaluator = Evaluator(posterior.tape, np.append(free, posterior.uniforms), refs)
        used = self._evaluator.used
        self.parameters = used[used < len(free)]  # Those that must be recorded.
        self._uniforms, self._all_uniforms = used[used >= len(free)] - len(free), len(posterior.uniforms)
        self._seed = seed

    def values(self, recorded: Floats, first_chain: int, first_draw: int) -> Floats:
        """From the recorded (parameter, draw, chain) to (scalar, chain, draw)."""
        _, draws, chains = recorded.shape
        inputs = recorded.swapaxes(1, 2)
        if len(self._uniforms):
            noise = [self._noise(first_chain + chain, first_draw, draws) for chain in range(chains)]
            inputs = np.concatenate([inputs, np.stack(noise, axis=1)])
        return self._evaluator.from_used(inputs.reshape(len(inputs), chains * draws)).reshape(
            -1, chains, draws
        )

    def _noise(self, chain: int, first_draw: int, draws: int) -> Floats:
        """Uniforms shaped (uniform, draw). As in SplitMix, each is a hash of its place in the chain's stream,
        so it depends neither on how the run was cut into chunks nor on what else is monitored."""
        key = np.random.SeedSequence([_STREAM, self._seed, chain]).generate_state(1, np.uint64).view(np.int64)
        starts = np.arange(first_draw, first_draw + draws) * self._all_uniforms * _GOLDEN + key
        bits = scramble(self._uniforms[:, None] * _GOLDEN + starts).view(np.uint64)
        return np.asarray(((bits >> np.uint64(12)) + 0.5) * 2.0**-52)
