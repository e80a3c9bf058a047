"""A run, from warm-up to the last draw, in short turns that its caller drives."""

import copy
import secrets
import time
from collections.abc import Generator, Iterator
from dataclasses import asdict, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from sampler.arrays import Floats, keep_freed_memory
from sampler.chains.checkpoint import SAMPLER_VERSION, Saved, describe, read_checkpoint
from sampler.chains.goal import Pace, is_out_of_reach, target_missed
from sampler.chains.keeping import keeping_notices
from sampler.chains.model import Model
from sampler.chains.records import Chunk, Phase, Progress, TuningReport
from sampler.chains.report import tuning_report
from sampler.chains.sampling import Sampling
from sampler.chains.subsampling import Subsampler
from sampler.chains.trace import Layout, TraceReader
from sampler.engine.archive import Tuned, from_json, pack, to_json, unpack
from sampler.engine.blueprint import Inits
from sampler.engine.engine import Engine
from sampler.engine.monitors import Monitors
from sampler.engine.settings import Settings
from sampler.errors import SettingsError
from sampler.judging.diagnostics.running import STATE, RunningFigures, RunningSummary
from sampler.judging.review import TARGET_R_HAT, Review, review, undefined_notices
from sampler.judging.untraced import shortfalls, unmixed_notices
from sampler.notices import Notice
from sampler.release import release
from sampler.warmup.warmup import Warmup
from sampler.warmup.warnings import tuning_notices

_CHAINS_FOR_MODES = 8  # With fewer, some mode that could not be weighed may have no chain.
_UPGRADED = (
    "Another version of steptune began this run, so the chains warmed up again before going on. "
    "Its {draws:,} stored draws on each chain are kept, and are checked together with the new ones."
)
_UPGRADED_EARLY = (
    "Another version of steptune began this run. It had no draws yet, so the warm-up began again."
)


def _running_summary(saved: Saved | None, layout: Layout, chains: int) -> RunningSummary | None:
    """It is in the portable part of a checkpoint: the draws that it stands for cannot be had again."""
    scalars = layout.untraced.size
    if saved is None or not saved.draws:
        return RunningSummary(scalars, chains) if scalars else None
    if len(saved.arrays.get(STATE[0], ())) != scalars:
        raise SettingsError("The checkpoint is of a run with another `summary_only`.")
    return RunningSummary.restored(saved.arrays, saved.draws) if scalars else None


class Run:
    """Iterate over it. Each turn is a moment's work, and gives a `Chunk` of draws or None.

    A chunk must be readable through `trace` before the next turn. Between turns, `checkpoint()` gives what
    a new `Run` with the same model and settings needs to go on bit for bit; `draws` may then be raised.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        inits: Inits = None,
        *,
        trace: TraceReader,
        checkpoint: bytes | None = None,
        start_from: bytes | None = None,
        threads: int | None = None,
    ) -> None:
        began = time.perf_counter()
        keep_freed_memory()
        blueprint = model._blueprint(settings, inits, start_from)
        saved = None if checkpoint is None else read_checkpoint(checkpoint, blueprint)
        self.seed = saved.seed if saved else secrets.randbits(32) if settings.seed is None else settings.seed
        self.layout = blueprint.layout
        self.inherited_draws = 0  # Those that another version of the sampler stored.
        self._settings = settings
        self._trace = trace
        self._notices = [*model.warnings, *blueprint.notices, *keeping_notices(settings, self.layout)]
        self._running = _running_summary(saved, self.layout, settings.chains)
        self._upgraded = False
        self._reviewed: list[Notice] = []
        self._modes_agree = False
        self._goal = 0  # The draws at the next review. Until the steps are frozen it is a forecast.
        self._convergence: tuple[int, Floats | None] = 0, None
        self._sampling: Sampling | None = None
        if saved and not saved.is_ours:
            blueprint.continue_from(saved.places(blueprint), self.seed)
        is_resumed = saved is not None and saved.is_ours
        starts = (
            saved.arrays["free"] if saved and is_resumed else blueprint.starts(self.seed, settings.chains)
        )
        self._monitors = Monitors(blueprint.posterior, blueprint.monitored, self.seed)
        self._engine = Engine(blueprint, self.seed, threads)
        self._engine.free = starts
        self._warmup = Warmup(self._engine, self.seed)
        self._described = describe(blueprint)
        if saved:
            self._restore(saved)
        self._end_stage()
        if checkpoint is not None and not is_resumed:  # It still says all that is needed to begin again.
            self._stage_checkpoint = cache(lambda: checkpoint)
        self._phase: Phase = "sampling" if self._sampling else "tuning"
        self.timings = dict.fromkeys(("compiling", "tuning", "sampling", "summarising"), 0.0)
        self.timings["compiling"] = time.perf_counter() - began

    def _restore(self, saved: Saved) -> None:
        arrays = saved.arrays
        if "reviewed" in arrays:
            self._reviewed = [Notice(**notice) for notice in from_json(arrays["reviewed"])]
        if not saved.is_ours:
            self._upgraded, self.inherited_draws = True, saved.draws
            return
        self.inherited_draws, self._upgraded, self._modes_agree, goal = from_json(arrays["run"])
        self._engine.generators = arrays["generators"]
        self._warmup.restore(unpack(arrays["warmup"].tobytes(), "checkpoint"))
        if "iterations" in arrays:
            self._begin_sampling(saved.draws).restore(arrays)
            if self._settings.target_ess is not None:
                self._goal = goal

    def __iter__(self) -> Iterator[Chunk | None]:
        try:
            began = time.perf_counter()
            for chunk in self._turns():
                self.timings[self._phase] += time.perf_counter() - began
                yield chunk
                began = time.perf_counter()
        finally:
            self._engine.close()
        self._phase = "done"

    def _turns(self) -> Iterator[Chunk | None]:
        while not self._warmup.finished:
            yield from self._warmup.stage()
            self._end_stage()
        sampling, settings = self._sampling or self._begin_sampling(self.inherited_draws), self._settings
        while True:
            self._phase = "sampling"
            yield from map(self._traced, sampling.until(self._goal))
            self._phase = "summarising"
            pace, draws = self._pace(), sampling.draws
            found = yield from self._review(sampling, whole=draws >= pace.limit)
            if settings.target_ess is None:
                return
            of_untraced = shortfalls(running).max() if (running := self.running_figures()) else 0
            if (shortfall := max(found.shortfall(settings.target_ess), of_untraced)) <= 1:
                return
            if draws >= pace.limit or is_out_of_reach(
                found, shortfall, settings, draws, pace.limit, self.warnings
            ):
                if not found.is_whole:
                    found = yield from self._review(sampling, whole=True)
                if found.shortfall(settings.target_ess) > 1:
                    self._reviewed.append(target_missed(found, settings, draws, pace.limit))
                return
            self._goal = pace.next_goal(draws, shortfall)

    def _traced(self, chunk: Chunk | None) -> Chunk | None:
        """Without the scalars that are only summarised."""
        if chunk is None or self._running is None:
            return chunk
        self._running.add(chunk.values[self.layout.size :])
        return replace(chunk, values=chunk.values[: self.layout.size].copy())

    def running_figures(self) -> RunningFigures | None:
        """Of `layout.untraced`, over all draws so far. None if there are no such scalars, or no draws."""
        return self._running.figures() if self._running and self._running.draws else None

    def _review(self, sampling: Sampling, *, whole: bool) -> Generator[None, None, Review]:
        chains, target = self._settings.chains, self._settings.target_ess
        found = yield from review(self._trace, self.layout.size, chains, sampling.draws, target, whole=whole)
        sampling.undefined[: self.layout.size] |= ~found.finite  # Inherited draws were not seen as they came.
        self._reviewed = found.notices(self.layout)
        agree = found.is_whole and bool(found.r_hat.max() <= TARGET_R_HAT)
        if (running := self.running_figures()) and (
            unmixed := unmixed_notices(running, self.layout.untraced)
        ):
            self._reviewed += unmixed
            agree = False
        self._convergence = sampling.draws, found.convergence
        self._modes_agree = chains >= _CHAINS_FOR_MODES and agree
        return found

    @property
    def convergence(self) -> Floats | None:
        """For `summarise`: each scalar's bulk ESS and R-hat, if the last review took them from all draws."""
        draws, figures = self._convergence
        return figures if self._sampling and self._sampling.draws == draws else None

    def _pace(self) -> Pace:
        engine, period = self._engine, self._sampling.course.period if self._sampling else 1
        work = engine.iteration_work(self._warmup.repeats)
        return Pace(self._settings, self.layout.size, work, len(engine.groups), period)

    def _first_goal(self) -> int:
        return max(self._pace().first_goal, self.inherited_draws if self._settings.target_ess else 0)

    def _begin_sampling(self, draws: int) -> Sampling:
        warmup, engine = self._warmup, self._engine
        subsampler = Subsampler(engine.blueprint, self.seed) if self._settings.assess else None
        self._sampling = Sampling(
            engine, self._monitors, warmup.step_sizes, warmup.repeats, warmup.labels, draws, subsampler
        )
        self._goal = self._first_goal()
        return self._sampling

    def _end_stage(self) -> None:
        """Note the state, which is packed only if it is asked for."""
        warmup, chains = copy.deepcopy(self._warmup.state()), self._chain_state()
        packed = self._packed_warmup = cache(lambda: np.frombuffer(pack(warmup), dtype=np.uint8))
        self._stage_checkpoint = cache(lambda: pack({**chains, "warmup": packed()}))
        if self._sampling is None:
            self._goal = self._first_goal()
        self._warmup_notices = list(self._warmup.notices)
        self._expected = self._warmup.iterations + self._warmup.expected_iterations()
        iterations = max(0, self._goal - self.inherited_draws) * self._settings.thin
        self._work_at_end = self._engine.work_done + self._warmup.expected_work(iterations)
        self._sampling_work = self._warmup.expected_work(0)  # Read only once the warm-up has ended.

    def _chain_state(self) -> dict[str, ArrayLike]:
        engine = self._engine
        return {
            **self._described,
            **(self._running.state() if self._running and self._running.draws else {}),
            "seed": self.seed,
            "draws": self._sampling.draws if self._sampling else self.inherited_draws,
            "reviewed": to_json([asdict(notice) for notice in self._reviewed]),
            "run": to_json([self.inherited_draws, self._upgraded, self._modes_agree, self._goal]),
            "free": engine.free,
            "generators": engine.generators,
        }

    def checkpoint(self) -> bytes:
        """During warm-up, that of the last stage to have ended."""
        if self._sampling is None:
            return self._stage_checkpoint()
        return pack({**self._chain_state(), "warmup": self._packed_warmup(), **self._sampling.state()})

    @property
    def progress(self) -> Progress:
        engine, warmup, sampling = self._engine, self._warmup, self._sampling
        total = self._goal * self._settings.thin
        done = sampling.reached if sampling else self.inherited_draws * self._settings.thin
        work = max(0, total - done) * engine.iteration_work(warmup.repeats)
        if sampling:
            # With a target ESS the goal is only the next review, and the warm-up has shown what may follow.
            if self._phase != "done":
                work = max(work, self._sampling_work - done * engine.iteration_work(warmup.repeats))
            return Progress(
                self._phase,
                done,
                max(total, done),
                sampling.draws,
                work / engine.work_per_second,
                SAMPLER_VERSION,
                release(),
            )
        expected = max(self._expected, warmup.iterations)
        work = max(work, self._work_at_end - engine.work_done)
        return Progress(
            self._phase,
            warmup.iterations,
            expected,
            self.inherited_draws,
            work / engine.work_per_second,
            SAMPLER_VERSION,
            release(),
        )

    @property
    def warnings(self) -> list[Notice]:
        """Doubts first, and among them causes before symptoms."""
        sampling, found = self._sampling, self._warmup_notices
        if self._modes_agree:  # Then it does not matter how much each mode weighs.
            found = [replace(n, severity="note") if n.code == "unweighed_modes" else n for n in found]
        warnings = [*found, *self._reviewed]
        if sampling is not None:
            warnings += undefined_notices(self.layout, sampling.undefined)
            warnings += tuning_notices(self._warmup, sampling.acceptance_rates(), sampling.attempts())
        if self._upgraded:
            message = (
                _UPGRADED.format(draws=self.inherited_draws) if self.inherited_draws else _UPGRADED_EARLY
            )
            warnings.append(Notice("sampler_upgraded", message, "note"))
        return sorted([*warnings, *self._notices], key=lambda notice: notice.severity != "doubt")

    def tuning_report(self) -> TuningReport | None:
        """None until the steps are frozen."""
        return (
            None if self._sampling is None else tuning_report(self._warmup, self._sampling.acceptance_rates())
        )

    def tuned(self) -> bytes | None:
        """The frozen steps and moves, for another run's `start_from`."""
        if self._sampling is None:
            return None
        engine = self._engine
        moves = len(engine.moves) - len(engine.crossings)  # Those depend on the data, and are found afresh.
        names, step_sizes = engine.moves.names[:moves], self._warmup.step_sizes[:moves]
        return Tuned(engine.parameters.names, names, step_sizes, engine.directions).to_bytes()
