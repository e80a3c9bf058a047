"""Tell the user what the warm-up did."""

import math

import numpy as np

from sampler.arrays import Floats, Ints
from sampler.chains.records import TunedStep, TuningReport, UntunedStep
from sampler.chains.warmup import Warmup
from sampler.native.lanes import CYCLE
from sampler.native.plan import Proposal
from sampler.notices import Notice, some
from sampler.tuning import FAILURES

_DROPPED = "It was tried and dropped, because it did too little for its work."
_SUMMED = "It is summed out of the density, and drawn from its conditional distribution for each stored draw."
_OFF_TARGET = 0.5  # In logit: from 26% to 49% around the default target.
_ENOUGH_ATTEMPTS = 1000


def tuning_report(warmup: Warmup, rates: Floats) -> TuningReport:
    assert warmup.tuner is not None
    moves, proposals, tuned = warmup.engine.moves, warmup.engine.proposals, warmup.tuned.tolist()
    seen = [None if math.isnan(rate) else rate for rate in rates.tolist()]
    steps = [
        TunedStep(
            name=result.name,
            move=moves.kinds[move],
            reason=moves.reasons[move],
            proposal="bactrian" if proposals[move] == Proposal.BACTRIAN else "gaussian",
            trials=result.trials,
            intercept=result.intercept,
            slope=result.slope,
            step_size=result.step_size,
            interval=result.interval,
            verdict=result.verdict,
            warnings=result.warnings,
            attempts_per_iteration=int(warmup.repeats[move]) / CYCLE,
            acceptance_rate=seen[move],
        )
        for move, result in zip(
            tuned, warmup.tuner.results([moves.names[move] for move in tuned]), strict=True
        )
    ]
    dropped = {
        move: f"{moves.reasons[move]} {_DROPPED}" for move in np.flatnonzero(warmup.repeats == 0).tolist()
    }
    untuned = []
    for move, reason in sorted({**warmup.blueprint.untuned, **dropped}.items()):
        has_size = move not in dropped and proposals[move] != Proposal.ENUMERATE
        step_size = float(warmup.step_sizes[move]) if has_size else None
        untuned.append(UntunedStep(moves.names[move], moves.kinds[move], reason, step_size, seen[move]))
    untuned += [UntunedStep(name, "summed", _SUMMED, None, None) for name in warmup.blueprint.summed_out]
    return TuningReport(warmup.options.target, warmup.cycles, warmup.iterations, steps, untuned)


def tuning_notices(warmup: Warmup, rates: Floats, attempts: Ints) -> list[Notice]:
    assert warmup.tuner is not None
    names, tuned, notices = warmup.engine.moves.names, warmup.tuned, []
    verdicts = np.array(warmup.tuner.verdicts, dtype=str)
    for verdict, advice in FAILURES.items():
        if len(failed := tuned[verdicts == verdict]):
            which = some([names[move] for move in failed[:3]], len(failed))
            notices.append(Notice("tuning_failed", f"Tuning did not settle for {which}. {advice}"))
    kinds = warmup.engine.moves.kinds
    refused = np.flatnonzero((rates == 0) & (attempts >= _ENOUGH_ATTEMPTS)).tolist()
    if still := [names[move] for move in refused if kinds[move] == "integer"]:
        message = (
            f"No step of {some(still)} was accepted. That is right if the data leave one possible value. But "
            "counts that can only change together stay where they started: check with other initial values."
        )
        notices.append(Notice("never_moved", message))
    target = warmup.options.target
    with np.errstate(all="ignore"):
        miss = np.abs(np.log(rates / (1 - rates) * (1 - target) / target))[tuned]
    missed = (
        (miss > _OFF_TARGET)
        & (attempts[tuned] >= _ENOUGH_ATTEMPTS)
        & np.isin(verdicts, ("settled", "unchecked"))
    )
    if missed.any():
        worst = tuned[missed][np.argsort(-miss[missed])]
        which = some([f"{names[move]} ({rates[move]:.0%})" for move in worst[:3]], len(worst))
        cure = (
            "Leave `cycles` out, so that tuning repeats until it settles."
            if warmup.options.cycles
            else "The draws are valid, but check R-hat and ESS."
        )
        notices.append(
            Notice(
                "off_target",
                f"While sampling, the acceptance rate of {which} was far from the target of {target:.0%}. {cure}",
            )
        )
    if len(warmup.restarted):
        chains = some([str(chain + 1) for chain in np.unique(warmup.restarted)], most=8)
        message = (
            f"During warm-up, chain {chains} stayed far below the others in log density and was restarted "
            "from another's position. The posterior may have a minor mode, which these draws leave out. To "
            "keep every chain where it goes, turn tuning.automatic off."
        )
        notices.append(Notice("restarted_chains", message))
    if len(warmup.apart):
        message = (
            f"When warm-up ended, the chains still disagreed about {some(warmup.engine.parameters.variable_names(warmup.apart))}. "
            "That is harmless if they differ only in labels that can be swapped and that you do not report. "
            "Otherwise the posterior has several modes or is not identified: check R-hat and the traces."
        )
        notices.append(Notice("chains_apart", message))
    return notices
