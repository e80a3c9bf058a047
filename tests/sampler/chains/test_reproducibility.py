"""One seed gives one set of draws, however the run is cut up, watched or interrupted."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import sampler
from sampler.chains import sampling
from sampler.engine import engine
from sampler.errors import SettingsError
from tests.support.runs import drive, rich_model

SETTINGS = {"chains": 11, "draws": 70, "thin": 3, "tuning": {"attempts": 10}}


@pytest.fixture(scope="module")
def model():
    return rich_model()


@pytest.fixture(scope="module")
def undisturbed(model):
    """In turns of one period, so that there is a checkpoint wherever there can be one."""
    turns = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "_TURN_SECONDS", 0)
        return *drive(model, turns=turns, threads=1, **SETTINGS), turns


def test_threads_and_chunk_lengths_do_not_matter(model, undisturbed, monkeypatch):
    monkeypatch.setattr(engine, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(engine, "_TURN_SECONDS", 1000)
    turns = []
    run, values = drive(model, threads=2, turns=turns, **SETTINGS)
    assert len(turns[-1][1]) < len(undisturbed[2][-1][1])
    assert_array_equal(values, undisturbed[1])
    assert run.tuning_report() == undisturbed[0].tuning_report()


def test_another_seed_and_another_chain_differ(model, undisturbed):
    values = drive(model, seed=2, **SETTINGS)[1]
    for name in "m", "next":
        row = undisturbed[0].layout.scalar_names.index(name)
        assert len(np.unique([values[row, :, -1], undisturbed[1][row, :, -1]])) == 2 * SETTINGS["chains"]


@pytest.mark.parametrize("monitor", [["u[3]", "rate", "s"], ["next", "m"], ["z", "deviance"]], ids=str)
def test_monitors_do_not_matter(model, undisturbed, monitor):
    run, values = drive(model, monitor=monitor, **SETTINGS)
    everything = dict(zip(undisturbed[0].layout.scalar_names, undisturbed[1], strict=True))
    for name, draws in zip(run.layout.scalar_names, values, strict=True):
        if name not in ("rate", "deviance"):
            assert_array_equal(draws, everything[name], name)


def test_resuming_at_any_turn_is_bit_for_bit(model, undisturbed):
    whole, expected, turns = undisturbed
    checkpoints = dict(turns)
    assert sum(not chunks for chunks in checkpoints.values()) >= 3
    assert sum(bool(chunks) for chunks in checkpoints.values()) >= 3
    for checkpoint, chunks in checkpoints.items():
        run, values = drive(model, checkpoint=checkpoint, stored=chunks, **SETTINGS)
        assert_array_equal(values, expected)
        assert run.tuning_report() == whole.tuning_report()
        assert run.warnings == whole.warnings


def test_a_run_extended_again_and_again_equals_a_long_one(model, undisturbed):
    checkpoint, chunks = None, []
    for draws in 1, 2, 30, 64, 70:
        turns = []
        run, values = drive(
            model, checkpoint=checkpoint, stored=chunks, turns=turns, **SETTINGS | {"draws": draws}
        )
        checkpoint, chunks = run.checkpoint(), turns[-1][1]
        assert_array_equal(values, undisturbed[1][:, :, :draws])
    assert run.tuning_report() == undisturbed[0].tuning_report()


def test_thinning_keeps_every_nth_state(model, undisturbed):
    run, values = drive(model, **SETTINGS | {"thin": 1, "draws": 210})
    row = run.layout.scalar_names.index("m")
    assert_array_equal(values[row, :, 2::3], undisturbed[1][row])


def test_a_run_to_a_target_resumes_to_the_same_end(monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_VALUES", 1500)
    model = sampler.Model("model { x ~ dnorm(0, 1)  y ~ dnorm(x, 1) }", {"y": 1})
    settings, turns = {"chains": 4, "target_ess": 800, "tuning": {"automatic": False}}, []
    expected = drive(model, turns=turns, **settings)[1]
    assert expected.shape[2] > 400
    for checkpoint, chunks in dict(turns).items():
        assert_array_equal(drive(model, checkpoint=checkpoint, stored=chunks, **settings)[1], expected)


def test_a_drawn_seed_is_recorded():
    first = sampler.sample("model { x ~ dnorm(0, 1) }", draws=5)
    assert_array_equal(
        sampler.sample("model { x ~ dnorm(0, 1) }", draws=5, seed=first.seed).values, first.values
    )


def test_a_damaged_or_foreign_checkpoint_is_refused(model, undisturbed):
    checkpoint = undisturbed[0].checkpoint()
    with pytest.raises(SettingsError, match="damaged"):
        drive(model, checkpoint=checkpoint[:-100], **SETTINGS)
    with pytest.raises(SettingsError, match="another model"):
        drive(sampler.Model("model { x ~ dnorm(0, 1) }"), checkpoint=checkpoint, **SETTINGS)


def test_a_check_beforehand_changes_no_draw():
    _, expected = drive(rich_model(), draws=50)
    for checked in {"draws": 50}, {"draws": 50, "monitor": ["m"]}:
        model = rich_model()
        model.check(sampler.Settings(seed=1, **checked))
        for _ in range(2):
            assert_array_equal(drive(model, draws=50)[1], expected)


def test_a_run_that_warms_up_on_spare_lanes_resumes_bit_for_bit(model):
    turns, settings = [], {"chains": 3, "draws": 40}
    whole, expected = drive(model, turns=turns, **settings)
    assert expected.shape[1] == 3
    for checkpoint, stored in dict(turns).items():
        run, values = drive(model, checkpoint=checkpoint, stored=stored, **settings)
        assert_array_equal(values, expected)
        assert run.tuning_report() == whole.tuning_report()
