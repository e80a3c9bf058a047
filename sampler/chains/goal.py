"""How many draws a run with a target ESS makes, and when it gives up."""

import math
from dataclasses import dataclass

import numpy as np

from sampler.engine.settings import DEFAULT_DRAWS, MOST_DRAWS_FOR_TARGET, Settings
from sampler.judging.review import TARGET_R_HAT, WORRYING_R_HAT, Review, review_work
from sampler.notices import Notice

_MOST_WORK = 4e11  # Without `draws`, the limit is some minutes of sampling,
_MOST_VALUES = 2e8  # or 1.6 GB of draws, whichever comes first.
_AMPLE_DRAWS = 400  # On each chain. With fewer, a random walk's R-hat is over 1.01 by chance.
_AMPLE_IN_ALL = 16 * _AMPLE_DRAWS  # A few short chains can disagree by chance, and agree a moment later.
_FEWEST_DRAWS = 100  # On each chain: two halves of 50 still show their autocorrelation.
_FEWEST_IN_ALL = 1600  # On all chains together, so that few chains are not judged on a glimpse.
_DEAR = 20  # Times a review's work. Small steps take some five reviews more, and save a third of the draws.
_HOPELESS = 3  # Times the limit. A short run overstates its ESS, so the true need is greater still.
_STUCK_R_HAT = 1.5  # Chains this far apart have an autocorrelation time near their whole length,
_TIMES_NEEDED = 100  # and must grow about this many times longer for an R-hat of 1.01.


@dataclass(frozen=True)
class _Growth:
    """The next review comes after `margin` times the draws that seem needed, within limits on the growth."""

    margin: float
    least: float
    most: float


# An estimate of the draws needed is rough. Where draws are cheap it is better to overshoot than to review
# again, and where they are dear, to fall short. Even then each review has a tenth more draws than the last,
# which leaves few chances of passing by luck.
_OF_CHEAP_DRAWS = _Growth(margin=1.2, least=1.3, most=8)
_OF_DEAR_DRAWS = _Growth(margin=0.8, least=1.1, most=4)


@dataclass(frozen=True)
class Pace:
    """When a run's draws are reviewed. It follows from counted work alone, so that a seed fixes the run."""

    settings: Settings
    scalars: int
    iteration_work: float  # Of one group of lanes.
    groups: int
    period: int = 1  # In iterations. A run that stops within one must make that part again.

    @property
    def draws_are_dear(self) -> bool:
        sampling = self.iteration_work * self.groups * self.settings.thin * _AMPLE_DRAWS
        return sampling > _DEAR * review_work(self.scalars, self.settings.chains, _AMPLE_DRAWS)

    @property
    def first_goal(self) -> int:
        """The draws to make before the first review."""
        settings = self.settings
        if settings.target_ess is None:
            return settings.draws or DEFAULT_DRAWS
        independent = settings.target_ess / settings.chains
        if self.draws_are_dear:
            fewest = np.clip(_FEWEST_IN_ALL / settings.chains, _FEWEST_DRAWS, _AMPLE_DRAWS)
            likely = self._at_rest(max(fewest, independent))
        else:
            likely = max(_AMPLE_DRAWS, math.ceil(2 * independent))  # As good as a random walk gets.
        return min(likely, settings.draws or MOST_DRAWS_FOR_TARGET)

    def next_goal(self, draws: int, shortfall: float) -> int:
        growth = _OF_DEAR_DRAWS if self.draws_are_dear else _OF_CHEAP_DRAWS
        wanted = draws * np.clip(growth.margin * shortfall, growth.least, growth.most)
        return min(self.limit, self._at_rest(wanted))

    @property
    def limit(self) -> int:
        settings = self.settings
        by_work = _MOST_WORK / (self.iteration_work * settings.thin)
        by_size = _MOST_VALUES / (self.scalars * settings.chains)
        return settings.draws or int(np.clip(min(by_work, by_size), 4 * DEFAULT_DRAWS, MOST_DRAWS_FOR_TARGET))

    def _at_rest(self, draws: float) -> int:
        """Rounded up to a whole period, and to an even number, which splits into halves."""
        unit = math.lcm(2, self.period // math.gcd(self.period, self.settings.thin))
        return unit * math.ceil(draws / unit)


def is_out_of_reach(
    found: Review, shortfall: float, settings: Settings, draws: int, limit: int, warnings: list[Notice]
) -> bool:
    """A user who gave `draws` has said how long to wait, so only a known cause ends that run early."""
    doubts = {warning.code for warning in warnings if warning.severity == "doubt"}
    if "improper_posterior" in doubts:
        return True
    if doubts & {"unweighed_modes", "too_many_modes"} and found.r_hat.max() > WORRYING_R_HAT:
        is_no_chance = found.r_hat.max() > _STUCK_R_HAT or draws * settings.chains >= _AMPLE_IN_ALL
        return draws >= _AMPLE_DRAWS and bool(is_no_chance)
    if settings.draws or draws < 2 * _AMPLE_DRAWS:
        return False
    is_stuck = found.r_hat.max() > _STUCK_R_HAT and draws * _TIMES_NEEDED > limit
    return bool(is_stuck or draws * shortfall > _HOPELESS * limit)


def target_missed(found: Review, settings: Settings, draws: int, limit: int) -> Notice:
    reached = (
        f"with an ESS of {found.ess.min():.0f} (target {settings.target_ess:g}) and an R-hat of "
        f"{found.r_hat.max():.3f} (target {TARGET_R_HAT})"
    )
    if draws >= limit:
        message = f"Sampling stopped at the limit of {limit:,} draws a chain, {reached}."
        return Notice("target_missed", f"{message} Raise `draws` or `thin` to go further.", "doubt")
    message = (
        f"Sampling stopped after {draws:,} draws a chain, {reached}, because the target is out of reach. "
        "The other warnings may say why. If the chains only mix slowly, set `draws` and `thin` to go further."
    )
    return Notice("target_missed", message, "doubt")
