"""What the warm-up found, in the user's terms."""

from collections.abc import Iterator

import numpy as np

from sampler.algebra.evaluator import Evaluator
from sampler.algebra.refs import to_cells
from sampler.arrays import Floats, Ints
from sampler.notices import Notice, some
from sampler.warmup.exploration import Exploration
from sampler.warmup.rivals import Mode, Survey
from sampler.warmup.search import Searched
from sampler.warmup.switches import Switches

_WORTH_TELLING = np.log(1e-9)  # Of a mode's mass beside the heaviest.
_SAME_HEIGHT = 0.25  # In log mass. Modes this alike are probably copies.
_MOST_TOLD = 4  # Modes in one message.
_DRAWS = 101  # For a median.


def of_search(searched: Searched) -> Iterator[Notice]:
    if searched.left_inits:
        yield Notice(
            "left_initial_values",
            "Your initial values lead to a mode that holds far less probability than another, so the chains "
            "were moved to the better one. If you meant them to choose a mode, say so in the priors, or turn "
            "tuning.automatic off.",
            "note",
        )
    if (labels := searched.labels) is not None:
        names = some(list(dict.fromkeys(use.variable for use in labels.uses)), most=6)
        found = f"The {labels.count} labels of {names} can be swapped without changing the posterior."
        if labels.shuffled:
            effect = (
                "The draws cover every order, so each label's summary is the same average over all of them. "
                "Whatever ignores the labels is unaffected. To tell them apart, monitor their sorted values, "
                "or give initial values in the order that you want."
            )
        else:
            effect = "The draws keep the order of your initial values, and leave the other orders out."
        yield Notice("swappable_labels", f"{found} {effect}", "note")


def of_exploration(home: Exploration, restarted: Ints) -> Iterator[Notice]:
    assert home.window is not None
    if len(restarted := restarted[restarted < home.engine.blueprint.settings.chains]):
        chains = some([str(chain + 1) for chain in np.unique(restarted)], most=8)
        message = (
            f"During warm-up, chain {chains} fell far behind the others and was restarted from another's "
            "position. The place that it left was weighed like any other, so there is nothing to do."
        )
        yield Notice("restarted_chains", message, "note")
    if home.window.is_drifting:
        message = (
            "The chains were still climbing when the warm-up reached its limit. The first draws may not be "
            "from the posterior. Give initial values nearer to it, such as the means of these draws."
        )
        yield Notice("still_climbing", message, "doubt")
    elif names := home.engine.parameters.variable_names(home.apart):
        message = (
            f"When warm-up ended, the chains had not yet agreed on {some(names)}. "
            "That is harmless if what you monitor has a good R-hat, which is checked."
        )
        yield Notice("chains_apart", message, "note")


def of_switches(switches: Switches) -> Iterator[Notice]:
    if switches.stuck:
        message = (
            f"The chains cannot change {some(switches.stuck)}, though another value may well be probable. "
            "It can change only together with the parameters that it governs, and no move was found that "
            "does so. Give those parameters less vague priors, or fit each value as a model of its own."
        )
        yield Notice("stuck_discrete", message, "doubt")


def of_survey(found: Survey, *, is_rugged: bool) -> Iterator[Notice]:
    home, *others = found.modes
    weighed = [mode for mode in others if mode.weighed.crosses and not mode.is_negligible]
    unweighed = [mode for mode in others if not mode.weighed.crosses and not mode.is_negligible]
    minor = [mode for mode in others if mode.is_negligible and mode.weighed.most > _WORTH_TELLING]
    if major := [mode for mode in weighed if mode.is_major]:
        yield _of_weighed([home, *major])
    elif weighed:
        message = (
            f"The posterior has a minor mode or a long tail ({_places([home, weighed[0]], skip=1)}), with "
            f"about {np.exp(weighed[0].weighed.most):.2%} of the probability. The chains leap to it. A rare "
            "region can make an sd unsteady, so prefer the quantiles."
        )
        yield Notice("minor_mode", message, "note")
    if unweighed:
        message = (
            "The posterior has modes that could not be weighed against each other "
            f"({_places([home, *unweighed])}). "
            "Chains were put in each, so anything with a good R-hat is the same in all of them, and can be "
            "used. For the rest, choose a mode by the priors, or run each from its own initial values with "
            "tuning.automatic off."
        )
        yield Notice("unweighed_modes", message, "doubt")
    if found.unvisited or (is_rugged and len(major) + len(unweighed) > 1):
        message = (
            "The posterior has more modes than could be weighed. The draws cover only some of them, so their "
            "shares may be wrong. Use priors that rule out the modes that you do not believe in."
        )
        yield Notice("too_many_modes", message, "doubt")
    if minor and not weighed:
        message = (
            f"The draws leave out a minor mode with {np.exp(minor[0].weighed.most):.0e} of the probability "
            f"or less ({_places([home, minor[0]], skip=1)}). That changes no interval."
        )
        yield Notice("minor_mode", message, "note")


def _of_weighed(modes: list[Mode]) -> Notice:
    logs = np.array([mode.weighed.most for mode in modes])
    weights = np.exp(logs) / np.exp(logs).sum()
    shares = some([f"{share:.0%}" for share in weights], most=_MOST_TOLD)
    copies = " They weigh the same, as when labels or signs can be swapped." * bool(
        np.ptp(logs) < _SAME_HEIGHT
    )
    message = (
        f"The posterior has {len(modes)} modes ({_places(modes)}), with about {shares} of the probability."
        f"{copies} The chains leap between them, so the draws are right, but a mean may fall between the "
        "modes. Look at the densities."
    )
    return Notice("several_modes", message, "note")


def _places(modes: list[Mode], skip: int = 0) -> str:
    """Such as "x near -6 and 6", by the parameter that parts the first two modes most clearly."""
    engine, (one, other) = modes[0].exploration.engine, (mode.region for mode in modes[:2])
    with np.errstate(all="ignore"):
        gaps = np.nan_to_num(np.abs(one.mean - other.mean) / (one.sd + other.sd))
    parameters = engine.parameters
    # A continuous parameter tells the reader more, if one differs at all.
    parted = int(np.argmax(np.where(parameters.continuous, gaps, np.minimum(gaps, 1))))
    value = Evaluator(
        engine.blueprint.posterior.tape, parameters.free, to_cells(parameters.element[[parted]])
    )

    def median(draws: Floats) -> str:
        return f"{np.median(value(draws)):.3g}"

    medians = [median(mode.region.thinned(_DRAWS)) for mode in modes[skip:]]
    return f"{parameters.names[parted]} near {some(medians, most=_MOST_TOLD)}"
