import math

import numpy as np
import pytest
from scipy import stats

from sampler.errors import SettingsError
from sampler.tuning.custom import Chain, Metropolis, tune, walk
from tests.support.tuning import normal_rate


def stretch(position, step_size, rng):
    """A user's proposal: multiply by a factor that is uniform on the log scale."""
    jump = rng.uniform(-step_size, step_size)
    return position * math.exp(jump), jump * position.size


def without_ratio(proposal):
    return lambda *arguments: (proposal(*arguments)[0], 0.0)


GAMMA = stats.gamma(3), lambda x: np.sum(2 * np.log(x) - x)
BETA = stats.beta(2, 4), lambda x: np.sum(np.log(x) + 3 * np.log1p(-x))
NEED_RATIOS = [(walk([0, 1], "log"), GAMMA), (walk(slice(None), "logit"), BETA), (stretch, GAMMA)]


def invariance_p_value(proposal, target):
    """Exact draws, each moved a few times, are independent draws from the target if the move is right."""
    (distribution, log_density), rng, ends = target, np.random.default_rng(11), []
    update = Metropolis("x", proposal)
    with np.errstate(all="ignore"):
        for start in distribution.rvs((800, 2), random_state=rng):
            chain = Chain(log_density, start, rng)
            for _ in range(5):
                update(chain, np.array([0.8]))
            ends.append(chain.position[0])
            assert chain.log_density == log_density(chain.position)
    return stats.kstest(ends, distribution.cdf).pvalue


@pytest.mark.parametrize(("proposal", "target"), [(walk(0), GAMMA), *NEED_RATIOS])
def test_moves_leave_the_target_invariant(proposal, target):
    assert invariance_p_value(proposal, target) > 0.01


@pytest.mark.parametrize(("proposal", "target"), NEED_RATIOS)
def test_that_test_fails_without_the_hastings_ratio(proposal, target):
    assert invariance_p_value(without_ratio(proposal), target) < 1e-4


@pytest.mark.parametrize("guess", [1e-9, 1e9])
def test_tuning_from_a_wild_guess_and_a_distant_start(guess):
    scales = np.array([1e-4, 1e3])
    updates = [Metropolis("a", walk(0)), Metropolis("b", walk(1))]
    tuned = tune(lambda x: -np.sum((x / scales) ** 2) / 2, [50, 50], updates, guess, seed=12)
    assert [(step.name, step.verdict) for step in tuned.steps] == [("a", "settled"), ("b", "settled")]
    assert normal_rate([step.step_size for step in tuned.steps] / scales) == pytest.approx(0.35, abs=0.1)
    # The ESS of 2,000 draws is about 400, so an sd is known to 3.5%.
    assert tuned.sample(2000).std(axis=0) == pytest.approx(scales, rel=0.14)


class Pair:
    """A user's update with two step sizes."""

    names = ("sum", "difference")

    def __call__(self, chain, step_sizes):
        directions = np.array([[1, 1, 0], [1, -1, 0]]) * (step_sizes * chain.rng.standard_normal(2))[:, None]
        return [chain.propose(chain.position + direction) for direction in directions]


class Gibbs:
    names = ()

    def __call__(self, chain, step_sizes):
        chain.move_to([*chain.position[:2], chain.rng.standard_normal()])
        return []


def ridge(x):
    return -(((x[0] + x[1]) / 20) ** 2 + ((x[0] - x[1]) / 0.2) ** 2 + x[2] ** 2) / 2


def test_own_updates_with_several_steps_or_none():
    tuned, again = (tune(ridge, [0, 0, 0], [Gibbs(), Pair()], seed=13) for _ in range(2))
    assert normal_rate([step.step_size for step in tuned.steps] / np.array([10, 0.1])) == pytest.approx(
        0.35, abs=0.1
    )
    draws = tuned.sample(500)
    assert stats.kstest(draws[:, 2], "norm").pvalue > 0.01
    assert np.array_equal(draws, again.sample(500))


def test_options_reach_the_tuner():
    assert tune(ridge, [0, 0, 0], [Pair()], seed=1, levels=3, attempts=4, cycles=2).iterations == 24


@pytest.mark.parametrize("height", [lambda: math.nan, lambda: math.inf, lambda: math.exp(1e9)])
def test_an_undefined_density_is_a_rejection(height):
    chain = Chain(lambda x: height() if x[0] else 0.0, 0, seed=1)
    assert not chain.propose([1.0])
    assert chain.position.tolist() == [0]


class Silent(Pair):
    def __call__(self, chain, step_sizes):
        return [True]


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: tune(lambda x: -math.inf, [0], []), "where it is finite"),
        (lambda: tune(ridge, [0, 0, 0], [Pair()], guesses=[1, 2, 3]), "each of the 2 steps"),
        (lambda: tune(ridge, [0, 0, 0], [Silent()]), "one outcome for each name"),
        (lambda: Chain(ridge, [0, 0, 0], 1).propose([1, 2]), "shape"),
        (lambda: walk(0, "sqrt"), "linear, log or logit"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(SettingsError, match=message):
        misuse()
