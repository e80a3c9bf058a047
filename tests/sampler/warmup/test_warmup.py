"""Each tuning option does what it says, and tuning recovers from any guess."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit, logit

import sampler
from sampler.errors import SettingsError
from tests.support.runs import codes, drive, rich_model, steps

PAIR = """model {
  x ~ dnorm(0, 0.25)
  s ~ dgamma(3, 1)
  for (i in 1:2) { p[i] ~ dbeta(2, 2) }
  twice <- 2 * x
}"""
PAPER = {"automatic": False, "cycles": 1}


def tune(chains=16, draws=500, **tuning):
    return sampler.sample(PAIR, draw_forward=False, chains=chains, draws=draws, seed=1, tuning=tuning)


def rates(report):
    return np.array([step.acceptance_rate for step in report.steps if step.move != "hamiltonian"])


def test_one_cycle_without_automatic_moves_is_the_paper():
    result = tune(chains=5, guesses=3.0, **PAPER)
    assert (result.tuning.cycles, result.tuning.iterations) == (1, 13 * 50)
    assert {name: step.move for name, step in steps(result).items()} == {
        "x": "linear",
        "s": "log",
        "p[1]": "logit",
        "p[2]": "logit",
    }
    for step in result.tuning.steps:
        sizes, tried, accepted = np.array([(t.step_size, t.attempts, t.accepted) for t in step.trials]).T
        assert sizes == pytest.approx(3 * 2.0 ** np.arange(-6, 7))
        assert np.all(tried == 5 * 50)

        def score(a, sizes=sizes, tried=tried, accepted=accepted):
            return np.sum(accepted - tried * expit(a - 1.12145 * np.log(sizes))) - (a + 3) / 25

        intercept = brentq(score, -30, 30)
        assert (step.proposal, step.slope, step.attempts_per_iteration) == ("gaussian", -1.12145, 1)
        assert step.intercept == pytest.approx(intercept, abs=1e-6)
        assert step.step_size == pytest.approx(math.exp((logit(1 / math.e) - intercept) / -1.12145), rel=1e-6)
    normal = steps(result)["x"]
    assert normal.step_size == pytest.approx(3.067 * 2, rel=0.2)
    for trial in normal.trials:
        exact = 2 / math.pi * math.atan(2 * 2 / trial.step_size)
        assert abs(trial.accepted - 250 * exact) < 4.5 * math.sqrt(250 * exact * (1 - exact)) + 1


def test_levels_attempts_and_cycles():
    result = tune(chains=2, automatic=False, levels=5, attempts=7, cycles=3)
    assert (result.tuning.cycles, result.tuning.iterations) == (3, 3 * 5 * 7)
    assert [trial.attempts for trial in steps(result)["x"].trials] == [2 * 7] * 5


@pytest.mark.parametrize("automatic", [True, False])
@pytest.mark.parametrize("target", [0.15, 0.7])
def test_target(target, automatic):
    assert logit(rates(tune(target=target, automatic=automatic).tuning)) == pytest.approx(
        logit(target), abs=0.35
    )


def test_slope():
    assert steps(tune(slope=-2.0, **PAPER))["x"].slope == -2
    estimated = steps(tune(slope="estimate", guesses=6.0, **PAPER))["x"].slope
    assert estimated != -1.12145
    assert estimated == pytest.approx(-1.127, abs=0.1)


def test_the_most_particular_guess_wins():
    found = steps(tune(guesses={"p[2]": 5, "p": 0.5, "x": 2}, **PAPER))
    assert [found[name].trials[6].step_size for name in ("x", "p[1]", "p[2]")] == pytest.approx([2, 0.5, 5])


@pytest.mark.parametrize("automatic", [True, False])
def test_fixed_and_untuned_steps_keep_their_size(automatic):
    result = tune(fixed={"x": 1.0}, untuned=["p"], guesses={"p[1]": 0.25}, automatic=automatic)
    untuned = {step.name: step for step in result.tuning.untuned}
    assert [untuned[name].step_size for name in ("x", "p[1]", "p[2]")] == [1, 0.25, 1]
    assert untuned["x"].acceptance_rate == pytest.approx(2 / math.pi * math.atan(4), abs=0.03)
    assert not {"x", "p[1]", "p[2]"} & set(steps(result))


@pytest.mark.parametrize("proposal", ["gaussian", "bactrian"])
def test_proposal(proposal):
    result = tune(proposal=proposal)
    assert {step.proposal for step in result.tuning.steps} == {proposal}
    assert np.all((rates(result.tuning) > 0.25) & (rates(result.tuning) < 0.45))


def test_scales_change_the_move_and_not_the_posterior():
    result = tune(scales={"s": "linear", "p[1]": "log", "p[2]": "linear"}, automatic=False, draws=2000)
    assert [steps(result)[name].move for name in ("s", "p[1]", "p[2]")] == ["linear", "log", "linear"]
    means = {"x": 0, "s": 3, "p[1]": 0.5, "p[2]": 0.5}
    assert all(abs(scalar.mean - means[scalar.name]) < 4.5 * scalar.mcse_mean for scalar in result.summary)


def test_a_requested_move_is_tuned_or_fixed_under_its_name():
    moves = [
        {"kind": "shift", "groups": [["p"], ["x", "s"]], "name": "both"},
        {"kind": "exchange", "up": ["p[1]"], "down": ["p[2]"], "scale": "logit"},
    ]
    result = tune(moves=moves, fixed={"both[2]": 0.125})
    assert 0.25 < steps(result)["both[1]"].acceptance_rate < 0.45
    assert steps(result)["exchange(p[1]; p[2])"].move == "exchange"
    assert {step.name: step.step_size for step in result.tuning.untuned}["both[2]"] == 0.125


@pytest.mark.parametrize(
    ("tuning", "message"),
    [
        ({"guesses": {"xx": 1}}, r"tuning\.guesses.*xx"),
        ({"fixed": {"twice": 1}}, "twice, which has no step"),
        ({"untuned": ["p[3]"]}, r"p\[3\]"),
        ({"scales": {"x": "log"}}, "needs a fixed bound"),
        ({"scales": {"s": "logit"}}, "needs two fixed bounds"),
        ({"moves": [{"kind": "shift", "groups": [["twice"]]}]}, "no parameter to move"),
        ({"moves": [{"kind": "shift", "groups": [["p", "p[1]"]]}]}, r"p\[1\] twice"),
        ({"moves": [{"kind": "shift", "groups": [["s", "x"]], "scale": "log"}]}, "x is not always positive"),
        ({"moves": [{"kind": "shift", "groups": [["s"]], "scale": "logit"}]}, "two fixed bounds"),
        ({"moves": [{"kind": "direction", "weights": {"x": 0}}]}, "no weight"),
        ({"moves": [{"kind": "spread", "effects": ["x"], "sd": "p"}]}, "single parameter"),
        ({"moves": [{"kind": "spread", "effects": ["x"], "sd": "s", "mean": "x"}]}, "does not move"),
        ({"moves": [{"kind": "spread", "effects": ["x"], "sd": "s", "mean": "twice"}]}, "twice"),
    ],
)
def test_an_option_that_does_not_suit_the_model_is_refused_before_compiling(tuning, message):
    with pytest.raises(SettingsError, match=message):
        sampler.Model(PAIR).check(sampler.Settings(draw_forward=False, tuning=tuning))


@pytest.mark.parametrize("automatic", [True, False])
@pytest.mark.parametrize("guess", [1e-9, 1e9])
def test_a_wild_guess_is_corrected(guess, automatic):
    # Own steps alone mix too slowly in the rich model's funnel for a short run to measure their rates.
    model, tuning = rich_model() if automatic else PAIR, {"guesses": guess, "automatic": automatic}
    result = sampler.sample(model, draw_forward=automatic, seed=1, tuning=tuning)
    assert np.all((rates(result.tuning) > 0.25) & (rates(result.tuning) < 0.45))
    assert not codes(result) & {"tuning_failed", "off_target"}


def test_one_cycle_from_a_wild_guess_says_that_it_missed():
    assert codes(tune(guesses=1e-9, **PAPER)) & {"tuning_failed", "off_target"}


def test_two_thousand_steps_over_twelve_orders_of_magnitude():
    sds = np.logspace(-6, 6, 2000)
    model = "model { for (i in 1:2000) { x[i] ~ dnorm(0, pow(sd[i], -2)) } }"
    result = sampler.sample(
        model, {"sd": sds}, draw_forward=False, monitor=["x[1]"], draws=300, chains=8, seed=1
    )
    own = [steps(result)[f"x[{i + 1}]"] for i in range(2000)]
    exact = 2 / np.pi * np.arctan(2 * sds / [step.step_size for step in own])
    assert 0.25 < exact.min() < exact.max() < 0.45
    attempts = 300 * 8 * np.array([step.attempts_per_iteration for step in own])
    assert np.max(np.abs(rates(result.tuning) - exact) / np.sqrt(exact * (1 - exact) / attempts)) < 5


def test_start_from_centres_the_trial_on_the_earlier_steps():
    model = rich_model()
    earlier = drive(model, draws=1, tuning={"automatic": False})[0]
    later = drive(model, draws=1, start_from=earlier.tuned(), tuning=PAPER)[0]
    centres = [step.trials[6].step_size for step in later.tuning_report().steps]
    assert centres == pytest.approx([step.step_size for step in earlier.tuning_report().steps])


def test_start_from_takes_up_learned_moves_and_refuses_a_stranger():
    model = rich_model()
    earlier = drive(model, draws=1)[0]
    later = drive(model, start_from=earlier.tuned(), seed=2)[0]
    assert any(step.move == "direction" for step in later.tuning_report().steps)
    assert np.all((rates(later.tuning_report()) > 0.25) & (rates(later.tuning_report()) < 0.45))
    stranger = sampler.Model("model { q ~ dnorm(0, 1)  y ~ dnorm(q, 1) }", {"y": 0})
    with pytest.raises(SettingsError, match="no step in common"):
        stranger.check(start_from=earlier.tuned())
    with pytest.raises(SettingsError, match="tuned"):
        model.check(start_from=earlier.checkpoint())


def test_one_chain_is_tuned_as_soon_as_eight_and_reports_its_own_rate():
    model = "model { for (i in 1:200) { x[i] ~ dt(0, 1, 5)  y[i] ~ dnorm(x[i], 1) } }"
    one, eight = (sampler.sample(model, {"y": [1] * 200}, chains=n, draws=400, seed=1) for n in (1, 8))
    assert one.tuning.iterations < 2 * eight.tuning.iterations
    rates = [step.acceptance_rate for step in one.tuning.steps]
    assert np.mean(rates) == pytest.approx(1 / np.e, abs=0.02)
