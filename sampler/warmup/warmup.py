"""The warm-up: search for the modes, explore the heaviest, weigh its rivals, then run the tuner's trials.

It goes in stages, and its state between stages is all that a checkpoint needs.
"""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from sampler.arrays import Floats, Ints
from sampler.engine.archive import Arrays, from_json, section, to_json
from sampler.engine.engine import Engine
from sampler.judging.propriety import propriety_notices
from sampler.judging.walls import lost_in_rounding, rounding_notices, wall_notices
from sampler.moves.crossings import Crossings
from sampler.native.lanes import CYCLE
from sampler.notices import Notice
from sampler.tuning import Tuner
from sampler.warmup import findings
from sampler.warmup.contest import ESS_FOR_R_HAT
from sampler.warmup.exploration import Exploration
from sampler.warmup.labels import Labels
from sampler.warmup.rivals import spread_chains, survey
from sampler.warmup.runner import Runner
from sampler.warmup.search import likely_work, search
from sampler.warmup.stages import lag_notices
from sampler.warmup.switches import Switches, add_swaps, add_switch_leaps
from sampler.warmup.trials import Trials, likely_iterations, papers_design
from sampler.warmup.weighing import covered

_PROBE_WORK = 8e7  # For looking around the draws: four sweeps for each eight of them.
_FEWEST_PROBED = 16  # Draws.
_MOST_PROBED = 512


def _probe_edges(home: Exploration) -> list[Notice]:
    """Look for what limits the posterior besides the model: walls, rounding, or nothing at all."""
    engine = home.engine
    count = np.clip(_PROBE_WORK / max(1, engine.plan.work.sum()), _FEWEST_PROBED, _MOST_PROBED)
    points = home.region.thinned(int(count))
    lost = lost_in_rounding(engine, points, home.own_sds)
    improper = propriety_notices(engine, points, home.step_sizes, home.apart, lost)
    if any(notice.severity == "doubt" for notice in improper):
        return improper  # That is the cause of any wall that the chains have run into.
    return [*wall_notices(engine, points, home.own_sds), *rounding_notices(engine, lost), *improper]


class Warmup:
    def __init__(self, engine: Engine, seed: int) -> None:
        self.engine = engine
        self.blueprint = engine.blueprint
        self.options = engine.blueprint.settings.tuning
        self.notices: list[Notice] = []
        self.is_thorough = False  # Some scouts began without the given initial values.
        self._seed = seed
        self._runner = Runner(engine)
        self._exploration = Exploration(self._runner)
        self._exploration.step_sizes = np.nan_to_num(self.blueprint.guesses, nan=1.0)
        self._is_automatic = self.blueprint.hierarchy is not None
        # After a cut, a chain's density is not the measure of where it should be.
        self._may_search = self._is_automatic and not self.blueprint.posterior.has_cut
        self._has_begun = False
        self._rivals = np.empty((len(engine.parameters), 0))
        self._is_rugged = False
        self._switches = Switches()
        self._trials: Trials | None = None
        if not len(engine.moves) or (self.options.cycles is not None and not self.options.automatic):
            self._start_trials()

    @property
    def finished(self) -> bool:
        return self._trials is not None and self._trials.finished

    @property
    def iterations(self) -> int:
        return self._runner.iterations

    @property
    def cycles(self) -> int:
        return self._trials.cycles if self._trials else 0

    @property
    def tuner(self) -> Tuner | None:
        return self._trials.tuner if self._trials else None

    @property
    def tuned(self) -> Ints:
        """The moves that the tuner looks after."""
        return self._exploration.tuned

    @property
    def step_sizes(self) -> Floats:
        return self._exploration.step_sizes

    @property
    def repeats(self) -> Ints:
        """Attempts at each of the engine's moves in a cycle. Until the trials, every move counts alike."""
        return self._exploration.repeats if self._trials else np.full(len(self.engine.moves), CYCLE)

    @property
    def labels(self) -> Labels | None:
        return self._exploration.labels

    def expected_iterations(self) -> int:
        """From the start of the stage in progress to the end, if all goes well."""
        if self._trials is not None:
            return self._trials.expected_iterations()
        return self._exploration.expected_iterations() + likely_iterations(self.options)

    def expected_work(self, iterations: int) -> float:
        """From the start of the stage in progress to the end of a run of at least so many `iterations`."""
        engine, exploration = self.engine, self._exploration
        if self._trials is not None:
            left, each = self._trials.expected_work(), engine.iteration_work(self.repeats)
        else:
            each = engine.iteration_work(covered(engine))
            left = exploration.expected_work() + likely_iterations(self.options) * float(engine.work.sum())
            left += likely_work(engine) if self._may_search and not self._has_begun else 0
        if (target := self.blueprint.settings.target_ess) is None:
            return left + iterations * each
        chains = self.blueprint.settings.chains
        return left + max(
            iterations * each, exploration.work_for(max(target, ESS_FOR_R_HAT * chains), chains)
        )

    def stage(self) -> Iterator[None]:
        """Run the next stage, pausing after each moment's work."""
        if self._trials is not None:
            yield from self._trials.stage()
            self._count_lanes()
        elif not self._has_begun:
            yield from self._begin()
        else:
            yield from self._exploration.round()
            if self._exploration.ended:
                yield from self._conclude()

    def _count_lanes(self) -> None:
        """From the search to the frozen steps, spare lanes learn and tune too, at no cost.

        The paper's trial is left alone, since it states its attempts on each chain.
        """
        is_open = self._may_search and not papers_design(self.options)
        self.engine.use_spare_lanes(is_open and self._has_begun and not self.finished)

    def _begin(self) -> Iterator[None]:
        engine, exploration, earlier = self.engine, self._exploration, self.blueprint.earlier
        self._has_begun = True
        if self._may_search:
            searched = yield from search(engine, self._seed)
            self._count_lanes()
            exploration.labels = searched.labels
            exploration.begin_at(searched.chains)
            self._rivals = searched.rivals
            self._is_rugged = searched.is_rugged
            self.is_thorough = searched.is_thorough
            self.notices += findings.of_search(searched)
            yield from add_swaps(exploration, self._seed)
            yield from add_switch_leaps(exploration, self._switches, self._seed)
        if self._is_automatic and earlier:
            directions, step_sizes = earlier.directions_for(engine.parameters)
            exploration.adopt(directions, engine.evidence, step_sizes)

    def _conclude(self) -> Iterator[None]:
        first = self._exploration
        found = None
        if self._may_search:
            found = yield from survey(first, np.hstack([self._rivals, first.left_behind]))
            self._exploration = found.modes[0].exploration
            if any(mode.exploration.labels is None for mode in found.modes):  # They must hold in every mode.
                self._exploration.labels = None
                self.notices = [notice for notice in self.notices if notice.code != "swappable_labels"]
            yield from add_switch_leaps(self._exploration, self._switches, self._seed)
        home, self._rivals = self._exploration, self._rivals[:, :0]
        if not self.blueprint.posterior.has_cut:
            self.notices += _probe_edges(home)
            yield
        self.notices += findings.of_exploration(home, first.restarted)
        if found is not None:
            spread_chains(found)
            self.notices += findings.of_survey(found, is_rugged=self._is_rugged)
            self.notices += findings.of_switches(self._switches)
        if self._is_automatic:
            yield from home.weigh_moves()
            self.notices += lag_notices(self.engine, home.repeats)
        self._start_trials()

    def _start_trials(self) -> None:
        if self.options.cycles is not None:  # A stated number of trials begins at the stated guesses.
            given = np.flatnonzero(~np.isnan(self.blueprint.guesses))
            self.step_sizes[given] = self.blueprint.guesses[given]
        self._trials = self._new_trials()
        self._count_lanes()

    def _new_trials(self) -> Trials:
        return Trials(self._runner, self.step_sizes, self._exploration.repeats, self.tuned)

    def state(self) -> Arrays:
        plain = {
            "iterations": self.iterations,
            "flags": [self._has_begun, self._is_rugged, self.is_thorough],
            "notices": [asdict(notice) for notice in self.notices],
            "crossings": self.engine.crossings.to_plain(),
            "labels": self.labels and self.labels.to_plain(),
            "switches": asdict(self._switches),
        }
        trials = {} if self._trials is None else self._trials.state()
        return {
            "plain": to_json(plain),
            "rivals": self._rivals,
            **self._exploration.state(),
            **{f"trials.{name}": array for name, array in trials.items()},
        }

    def restore(self, state: Arrays) -> None:
        plain = from_json(state["plain"])
        self._runner.iterations = plain["iterations"]
        self._has_begun, self._is_rugged, self.is_thorough = plain["flags"]
        self.notices = [Notice(**notice) for notice in plain["notices"]]
        self._trials = None
        self._count_lanes()
        self._switches = Switches(**plain["switches"])
        self._rivals = state["rivals"]
        self._exploration.restore(state, Crossings.from_plain(plain["crossings"]))
        if plain["labels"]:
            self._exploration.labels = Labels.from_plain(self.engine.parameters, plain["labels"])
        if trials := section(state, "trials."):
            self._trials = self._new_trials()
            self._trials.restore(trials)
            self._count_lanes()
