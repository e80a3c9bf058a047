"""Posterior summaries and convergence diagnostics, many scalars at a time.

The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding,
and localization: an improved R-hat for assessing convergence of MCMC", and the figures agree with ArviZ's.
"""

from sampler.chains.diagnostics.summary import ScalarSummary, convergence, mixing, summarise, summarise_block

__all__ = ["ScalarSummary", "convergence", "mixing", "summarise", "summarise_block"]
