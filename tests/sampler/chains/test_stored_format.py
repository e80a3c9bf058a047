"""format_1/ holds what the first release stored. Never regenerate it: make later code read it."""

from pathlib import Path

import numpy as np

from sampler.chains.records import Chunk
from tests.support.runs import drive, rich_model

STORED = Path(__file__).with_name("format_1")


def test_a_checkpoint_of_the_first_format_is_extended():
    before = np.load(STORED / "draws.npy").astype(np.float64)
    checkpoint = (STORED / "checkpoint.npz").read_bytes()
    _, draws = drive(
        rich_model(), stored=[Chunk(0, before)], checkpoint=checkpoint, monitor=["b"], draws=1100
    )
    assert draws.shape == (1, 16, 1100)
    # Each mean has a Monte Carlo error of about 0.05 sd at most.
    assert abs(draws[..., 100:].mean() - before.mean()) < 0.25 * before.std()


def test_tuning_of_the_first_format_starts_a_run():
    run, _ = drive(rich_model(), start_from=(STORED / "tuned.npz").read_bytes(), draws=300)
    rates = [step.acceptance_rate for step in run.tuning_report().steps]
    assert 0.25 < min(rates) < max(rates) < 0.48
