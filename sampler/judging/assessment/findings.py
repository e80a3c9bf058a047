"""An assessment's warnings: what happened, whether to worry, and what to do."""

from collections.abc import Iterator

from sampler.judging.assessment.observations import Observations
from sampler.judging.assessment.records import Dic, Elpd, Loo, Observation, PredictiveCheck, PriorCheck
from sampler.notices import Notice, some

_FEW_DRAWS = 400  # With fewer, k cannot be told from its threshold.
_NEGLIGIBLE_PD = 0.1  # Where the data inform no parameter, chance puts pD this far to either side of 0.
_WAIC_GAP = 1.0  # In elpd. A smaller gap between WAIC and LOO changes no comparison.

_OF_PRIORS = {
    "prior": (
        "prior_decides",
        "The posterior of {} is nearly as wide as its prior, so the prior decides the answer. That is fine "
        "if it states what you know. Otherwise do not report this as a finding.",
    ),
    "bounded": (
        "prior_bounds",
        "The posterior of {} runs into an end of its uniform prior, which cuts it off. Unless that limit is "
        "real, widen the prior and run the model again.",
    ),
    "sensitive": (
        "prior_sensitive",
        "The prior pulls noticeably on {}: counting it twice would move the mean by over half an sd. Run the "
        "model with another plausible prior, and see whether your conclusion holds.",
    ),
}


def of_observations(observations: Observations) -> Iterator[Notice]:
    if tricks := observations.tricks:
        yield Notice(
            "likelihood_trick",
            f"{some(tricks)} only seems to carry a likelihood that is written by hand, as in the zeros or "
            "ones trick. Its replicates would mean nothing, so there are none. The criteria include whatever "
            "constant the trick adds, so compare only models with the same constant and the same real data.",
            "doubt",
        )
    if observations.has_cut:
        yield Notice(
            "cut_criteria",
            "The model has a cut(), so some data do not inform all that they depend on. LOO and WAIC assume "
            "that they do, and are then too gloomy about those data. Prefer the predictive checks.",
            "doubt",
        )
    if constraints := observations.roles.constraints:
        yield Notice(
            "constraint_left_out",
            f"{some(constraints)} is an observed function of other nodes, and has no likelihood of its own. "
            "It is left out of the criteria. If it holds data and not just a constraint, they miss those.",
            "doubt",
        )
    if partial := observations.of_kind("partial"):
        yield Notice(
            "partly_observed",
            f"Some vectors of {some(partial)} have missing elements. Their likelihood includes the imputed "
            "values, so the criteria are not those of the data alone. Count only the complete vectors, "
            "by naming them in `assess`.",
            "doubt",
        )
    if (given := observations.given_states) and observations.discrete.any():
        yield Notice(
            "given_states",
            f"The likelihood depends on the drawn values of {some(given)}, which are not summed out. If an "
            "observation rules some of those values out, as a capture rules out death, then LOO and WAIC are "
            "too hopeful and Pareto k cannot show it. Prefer the predictive checks, or write the likelihood "
            "with the states summed out.",
            "doubt",
        )


def of_criteria(
    draws: int,
    undefined: list[str],
    loo: Loo,
    influential: list[Observation],
    waic: Elpd,
    dic: Dic,
) -> Iterator[Notice]:
    if undefined:
        yield Notice(
            "undefined_likelihood",
            f"The log likelihood of {some(undefined)} is not finite in some draws, so the criteria are "
            "undefined. A parameter has probably been rounded to the edge of its range. Give it a prior "
            "that keeps it from there, or name the other nodes in `assess`.",
            "doubt",
        )
        return
    if draws < _FEW_DRAWS:
        yield Notice(
            "few_draws",
            f"The assessment rests on only {draws:,} draws, so its figures are rough. Extend the job. "
            "A model with over 80,000 unobserved nodes keeps few draws however long it runs.",
            "doubt",
        )
    if loo.high_k:
        names = some([each.name for each in influential], loo.high_k)
        yield Notice(
            "high_pareto_k",
            f"Pareto k is above {loo.k_threshold:.2f} for {names}. Each moves the posterior so much that "
            "LOO cannot estimate leaving it out, so LOO and WAIC are too hopeful. Check these data. If they "
            "are right, try a heavier-tailed distribution. Where each has a latent node of its own, a high "
            "k is usual: trust only a large difference between models.",
            "doubt",
        )
    elif abs(gap := waic.elpd - loo.elpd) > _WAIC_GAP:
        yield Notice(
            "waic_unreliable",
            f"WAIC differs from LOO by {gap:.1f} in elpd. WAIC fails first when single observations weigh "
            "much. LOO passed its own check, so use that.",
            "note",
        )
    if dic.penalty == "variance":
        yield Notice(
            "dic_variance",
            "DIC's penalty is half the variance of the deviance, as in R2jags, and not BUGS's pD. That needs "
            "the deviance at the posterior means, which has no meaning with discrete parents. Do not "
            "compare this DIC with one that uses pD.",
            "note",
        )
    elif dic.p < -_NEGLIGIBLE_PD:
        yield Notice(
            "negative_pd",
            f"DIC's pD is negative ({dic.p:.3g}), so DIC cannot be trusted. The posterior means fit badly, "
            "as when a mixture's labels swap. LOO is not affected: use that.",
            "doubt",
        )


def of_fit(surprising: list[str], checks: list[PredictiveCheck], unchecked: list[str]) -> Iterator[Notice]:
    if surprising:
        yield Notice(
            "badly_predicted",
            f"The model predicts {some(surprising)} far worse than the other observations. Check these "
            "data for errors. If they are right, the model may need heavier tails or another predictor.",
            "note",
        )
    for check in checks:
        if missed := [statistic.name for statistic in check.statistics if statistic.is_extreme]:
            yield Notice(
                "predictive_misfit",
                f"Replicates of {check.variable} miss its {some(missed, most=5)}. The model does not "
                "describe that side of the data. If it matters to your question, try another distribution.",
                "note",
            )
    if unchecked:
        yield Notice(
            "no_predictive_check",
            f"There is no predictive check of {some(unchecked)}. Its distribution cannot be drawn from, or "
            "it is censored and the model does not say how replicates would be. The criteria still hold.",
            "note",
        )


def of_priors(priors: list[PriorCheck]) -> Iterator[Notice]:
    for finding, (code, message) in _OF_PRIORS.items():
        if names := [each.name for each in priors if each.finding == finding]:
            yield Notice(code, message.format(some(names)), "note")
