"""Starting values, where JAGS would ask the user for them."""

import numpy as np
import pytest

from sampler.graph.audit import Audit
from sampler.graph.posterior import Posterior
from sampler.graph.starts import find_starts
from tests.support.graphs import graph_of

CUTS = "for (k in 1:9) { cut[k] ~ dnorm(0, 0.1) }"
RATINGS = {"r": np.arange(30) % 10}
MODELS = {
    "cut points": (f"for (i in 1:30) {{ s[i] ~ dordered.logit(0, cut) }} {CUTS}", {"s": RATINGS["r"] + 1}),
    "latent ratings": (
        f"for (i in 1:30) {{ r[i] ~ dinterval(u[i], cut); u[i] ~ dnorm(0, 1) }} {CUTS}",
        RATINGS,
    ),
    "large counts": (
        "for (i in 1:3) { n[i] ~ dpois(m); y[i] ~ dbin(p, n[i]) } m ~ dgamma(0.01, 0.01); p ~ dunif(0, 1)",
        {"y": [1500, 40, 90_000]},
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_chain_has_a_possible_start(name):
    posterior = Posterior(graph_of(*MODELS[name]))
    starts = find_starts(posterior, np.full((len(posterior.parameters), 8), np.nan), seed=1)
    assert np.isfinite(Audit(posterior).log_density(starts)).all()
    assert np.unique(starts, axis=1).shape[1] > 4
