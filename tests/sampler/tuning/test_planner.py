import functools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, logit
from scipy.stats import binom

from sampler.errors import SettingsError
from sampler.tuning import Planner, Prior, fit_steps, trial_steps


@pytest.mark.parametrize(
    ("guess", "levels", "attempts", "chance"),
    [
        (0.16, 9, 10, 0.7645),
        (0.16, 9, 20, 0.8168),
        (0.16, 9, 30, 0.8918),
        (0.16, 9, 40, 0.9307),
        (0.16, 9, 50, 0.9549),
        (0.01, 3, 40, 0.9451),
        (0.02, 7, 30, 0.9713),
        (0.64, 15, 30, 0.9465),
        (1.28, 3, 10, 0.9121),
        (0.01, 13, 50, 0.9966),
    ],
)
def test_the_papers_experiment(guess, levels, attempts, chance):
    assert Planner(guess=guess).evaluate(levels, attempts).chance == pytest.approx(chance, abs=5e-5)


def chance_by_enumeration(planner, levels, attempts):
    """Fit every possible total, and add up the chances of those that succeed."""

    def rate(step):
        return expit(logit(planner.target) + planner.slope * np.log(step / planner.best_step))

    steps = trial_steps(planner.guess, levels)
    chances = functools.reduce(
        np.convolve, [binom.pmf(range(attempts + 1), attempts, p) for p in rate(steps)]
    )
    totals = np.arange(len(chances)) if planner.prior else np.arange(1, len(chances) - 1)
    accepted = np.clip(totals[:, None] - attempts * np.arange(levels), 0, attempts)
    names = np.repeat(totals, levels).astype(str).tolist()
    options = {"target": planner.target, "slope": planner.slope, "prior": planner.prior}
    fits = fit_steps(np.tile(steps, len(totals)), attempts, accepted.ravel(), names, **options)
    rates = rate(np.array([fit.step_size for fit in fits]))
    return chances[totals][(planner.band[0] <= rates) & (rates <= planner.band[1])].sum()


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.integers(1, 9),
    st.integers(2, 150),
    st.floats(-6, 6),
    st.sampled_from([{}, {"prior": None}, {"prior": Prior(1, 0.5)}, {"slope": -2.5}]),
    st.sampled_from([{}, {"target": 0.234, "band": (0.151, 0.499)}, {"band": (0.361, 0.381)}]),
)
def test_a_chance_agrees_with_enumeration(levels, attempts, off, line, aim):
    planner = Planner(best_step=2, guess=2 * math.exp(off), **line, **aim)
    expected = chance_by_enumeration(planner, levels, attempts)
    assert planner.evaluate(levels, attempts).chance == pytest.approx(expected, abs=1e-10)


def test_the_largest_design_agrees_with_the_binomial():
    planner = Planner(band=(0.367, 0.368), prior=None)
    ends = expit(2 * logit(planner.target) - logit(planner.band)) * 10**6
    expected = -np.diff(binom.cdf(np.floor(ends), 10**6, planner.target))[0]
    assert planner.evaluate(1, 10**6).chance == pytest.approx(expected, abs=1e-8)


def test_no_cheaper_design_is_good_enough():
    planner = Planner(off_by=1.4)
    best = planner.cheapest(0.85)
    assert best.chance == min(point.chance for point in best.by_guess) >= 0.85
    ratios = [point.guess / planner.best_step for point in best.by_guess]
    assert (ratios[0], ratios[-1]) == pytest.approx((1 / 1.4, 1.4))
    for levels in range(1, 42):
        for attempts in range(1, (best.total_attempts - 1) // levels + 1):
            assert planner.evaluate(levels, attempts).chance < 0.85


def test_levels_or_attempts_can_be_fixed():
    planner = Planner(off_by=4)
    by_levels, by_attempts = planner.cheapest(levels=13), planner.cheapest(attempts=50)
    assert (by_levels.levels, by_attempts.attempts) == (13, 50)
    assert planner.evaluate(13, by_levels.attempts - 1).chance < 0.95 <= by_levels.chance
    assert planner.evaluate(by_attempts.levels - 1, 50).chance < 0.95 <= by_attempts.chance


def test_success_by_luck_is_warned_of():
    assert "luck" in Planner(guess=1.28).evaluate(3, 10).warnings[0]
    assert Planner(off_by=16).evaluate(13, 50).warnings == []


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: Planner(off_by=1e6, band=(0.367, 0.369)).cheapest(), "No design"),
        (lambda: Planner(band=(0.4, 0.5)), "target inside"),
        (lambda: Planner(off_by=0.5), "off_by"),
        (lambda: Planner(guess=0), "guess"),
        (lambda: Planner().cheapest(1), "chance"),
        (lambda: Planner().evaluate(42, 1), "levels"),
        (lambda: Planner().evaluate(3, 10**7), "attempts"),
    ],
)
def test_the_impossible_is_refused(ask, message):
    with pytest.raises(SettingsError, match=message):
        ask()
