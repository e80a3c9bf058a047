"""A small made-up trace with every awkward kind of variable."""

import numpy as np

from app.traces.export import Export
from app.traces.formats import FORMATS
from sampler.chains.records import Chunk
from sampler.chains.trace import Layout, MemoryTrace, Monitored

LAYOUT = Layout(
    [
        Monitored("mu", (), [0]),
        Monitored("beta.x", (3,), [0, 1, 2]),
        Monitored("S", (2, 3), [0, 1, 5]),
    ]
)
NAMES = ["mu", "beta.x[1]", "beta.x[2]", "beta.x[3]", "S[1,1]", "S[1,2]", "S[2,3]"]


def autocorrelated(scalars=7, chains=4, draws=200, seed=0):
    noise = np.random.default_rng(seed).normal(size=(scalars, chains, draws + 2))
    return noise[..., 2:] + noise[..., 1:-1] + noise[..., :-2] + np.arange(scalars)[:, None, None]


def export_of(values, layout=LAYOUT, **options):
    trace = MemoryTrace()
    trace.append(Chunk(0, values))
    return Export(
        trace, layout, **{"chains": range(values.shape[1]), "draws": range(values.shape[2]), **options}
    )


def written(name, export):
    return b"".join(FORMATS[name].write(export))
