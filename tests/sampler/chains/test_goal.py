"""When the draws are reviewed, and that an early or partial review lets no run off lightly."""

from dataclasses import astuple

import arviz_stats.base
import numpy as np
import pytest
from scipy.signal import lfilter

import sampler
from sampler.chains import goal
from sampler.chains.goal import Pace
from sampler.chains.records import Chunk
from sampler.chains.trace import MemoryTrace
from sampler.judging.diagnostics import summarise
from sampler.judging.review import Review, review
from sampler.notices import Notice
from tests.support.runs import drive, rich_model

CHEAP, DEAR = 1e3, 1e7  # The work of an iteration.


def pace(work, period=1, **settings):
    return Pace(sampler.Settings(**{"target_ess": 1000} | settings), 10, work, 2, period)


def reviewed(values, **options):
    trace = MemoryTrace()
    trace.append(Chunk(0, values))
    turns = review(trace, *values.shape, 1000, **options)
    while True:
        try:
            next(turns)
        except StopIteration as end:
            return end.value


def test_dear_draws_are_reviewed_sooner_and_in_smaller_steps():
    assert (pace(CHEAP).first_goal, pace(DEAR).first_goal) == (400, 100)
    assert (pace(CHEAP).next_goal(400, 1.02), pace(DEAR).next_goal(400, 1.02)) == (
        520,
        pytest.approx(441, abs=1),
    )
    assert pace(CHEAP, thin=10_000).first_goal == 100
    assert pace(DEAR, chains=2, target_ess=50).first_goal == 400
    assert pace(DEAR, target_ess=16_000).first_goal == 1000


def test_goals_end_with_a_period_but_never_pass_the_limit():
    assert pace(DEAR, period=16).first_goal == 112
    assert pace(DEAR, period=16, thin=4).next_goal(100, 1.01) == 112
    assert pace(DEAR, period=16, draws=105).first_goal == 105
    assert pace(DEAR, period=16, draws=105).next_goal(100, 3) == 105


def test_a_run_of_dear_draws_stops_sooner_and_meets_the_same_criteria(monkeypatch):
    model = "model { for (i in 1:40) { x[i] ~ dnorm(0, 1) } }"
    monkeypatch.setattr(goal, "_DEAR", 0)
    result = sampler.sample(model, target_ess=2000, seed=1)
    assert result.values.shape[2] < 400
    assert arviz_stats.base.array_stats.ess(result.values).min() >= 2000
    assert arviz_stats.base.array_stats.rhat(result.values).max() <= 1.01


@pytest.mark.parametrize("fault", ["slow", "wide"])
def test_the_suspects_include_the_one_bad_scalar(fault):
    values = np.random.default_rng(1).normal(size=(200, 16, 200))
    if fault == "slow":
        values[77] = lfilter([1], [1, -0.9], values[77])
    else:
        values[77, 0] *= 3
    part, whole = reviewed(values, whole=False), reviewed(values)
    assert not part.is_whole
    assert part.shortfall(1000) == pytest.approx(whole.shortfall(1000))
    assert whole.shortfall(1000) > 1


def test_a_bad_scalar_that_is_no_suspect_still_holds_the_run_back():
    values = np.random.default_rng(1).normal(size=(200, 16, 200))
    values[77, 0] += 2
    values[77, :, ::100] = 1e9  # These hide the stray chain from any moment, but not from the ranks.
    found = reviewed(values, whole=False)
    assert found.is_whole
    assert found.r_hat.argmax() == 77
    assert found.shortfall(1000) > 1


def test_a_summary_that_reuses_the_review_is_the_same():
    result = sampler.sample(rich_model(), target_ess=300, draws=333, seed=1)
    assert result._convergence is not None
    afresh = summarise(result, result.layout.scalar_names, *result.values.shape[1:])
    for reused, row in zip(result.summary, afresh, strict=True):
        np.testing.assert_allclose(astuple(reused)[1:12], astuple(row)[1:12], rtol=1e-12)


def test_no_time_is_left_when_a_target_is_reached():
    run, _ = drive(rich_model(), monitor=["next"], target_ess=100)
    assert (run.progress.phase, run.progress.seconds_left) == ("done", 0)


@pytest.mark.parametrize(
    ("chains", "r_hat", "gives_up"), [(2, 1.08, False), (2, 2.0, True), (16, 1.08, True)]
)
def test_unweighed_modes_end_a_run_only_when_the_chains_truly_disagree(chains, r_hat, gives_up):
    found = Review(np.array([20.0]), np.array([r_hat]), np.array([True]), thinned=False)
    settings, warnings = (
        sampler.Settings(chains=chains, target_ess=400),
        [Notice("too_many_modes", "", "doubt")],
    )
    assert goal.is_out_of_reach(found, 20, settings, 448, 10**6, warnings) == gives_up
