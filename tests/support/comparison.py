"""Compare a posterior with JAGS's, within Monte Carlo error."""

from dataclasses import dataclass

import numpy as np

from tests.support.graphs import draws_of, model_text
from tests.support.jags import run_jags

BATCHES = 16


@dataclass(frozen=True)
class Case:
    body: str
    data: dict
    monitor: str
    inits: dict | None = None
    oracle: str | None = None  # The same model in other words, where JAGS cannot run `body`.
    modules: tuple[str, ...] = ()


def _moments(draws, centre):
    """The mean and the mean absolute deviation of each element, with errors from batch means."""
    batches = draws.reshape(BATCHES, -1, *draws.shape[2:])
    means = np.stack([batches.mean(axis=1), np.abs(batches - centre).mean(axis=1)], axis=1)
    return means.mean(axis=0), means.var(axis=0, ddof=1) / BATCHES


def discrepancies(case, draws=400, inits=None):
    """For each monitored variable, its largest difference from JAGS, in standard errors."""
    names = case.monitor.split()
    ours = draws_of(case.body, case.data, inits, draws, monitor=names)
    theirs = run_jags(
        model_text(case.oracle or case.body),
        case.data,
        monitor=names,
        draws=BATCHES * draws,
        burn_in=1000,
        inits=case.inits,
        modules=("dic", *case.modules),
    )
    found = {}
    for name in names:
        reference = theirs[name].reshape(1, -1, *ours[name].shape[2:])
        centre = reference.mean(axis=(0, 1))
        assert np.array_equal(np.isnan(centre), np.isnan(ours[name]).any(axis=(0, 1))), name
        (a, a_variance), (b, b_variance) = _moments(ours[name], centre), _moments(reference, centre)
        printing = 1e-5 * (1 + np.abs(centre))
        found[name] = float(np.nanmax(np.abs(a - b) / (np.sqrt(a_variance + b_variance) + printing)))
    return found
