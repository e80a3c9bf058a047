"""Counts in, step sizes out. Nothing here knows of models."""

from sampler.tuning.advice import NextTrial
from sampler.tuning.counts import Trial
from sampler.tuning.design import SLOPE, TARGET, Prior, trial_steps
from sampler.tuning.files import write_steps
from sampler.tuning.fit import StepFit, fit_steps
from sampler.tuning.planner import Design, Planner
from sampler.tuning.proposals import BACTRIAN_OFFSET, BACTRIAN_SLOPE, best_step_ratio, normal_acceptance
from sampler.tuning.tuner import Stage, Tuner
from sampler.tuning.verdicts import FAILURES, StepResult, Verdict

__all__ = [
    "BACTRIAN_OFFSET",
    "BACTRIAN_SLOPE",
    "FAILURES",
    "SLOPE",
    "TARGET",
    "Design",
    "NextTrial",
    "Planner",
    "Prior",
    "Stage",
    "StepFit",
    "StepResult",
    "Trial",
    "Tuner",
    "Verdict",
    "best_step_ratio",
    "fit_steps",
    "normal_acceptance",
    "trial_steps",
    "write_steps",
]
