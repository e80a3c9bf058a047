"""Is an answer ever wrong in silence, and is a right one ever doubted?

python -m benchmarks.calibration [--models 650] [--first 0] [--family NAME] [--chains 16] [--unseen]

Each generated model is run with default options, for 16,000 draws in all, and compared with quadrature or
enumeration. Where its parameters were drawn from the prior, their ranks among the draws should be uniform
(simulation-based calibration, after Talts and others), which the last column tests. It exits with 1 if an aim
is missed.
"""

import argparse
import sys
from functools import partial

from scipy import stats

import sampler
from benchmarks.calibration_unseen import UNSEEN
from tests.support.calibration import try_model
from tests.support.calibration_models import FAMILIES

DRAWS = 16_000  # Of all chains, as by default.
MOST_FALSE_DOUBTS = 0.02  # Of the right answers.
LEAST_P = 0.001  # Of the ranks' uniformity, in any of a dozen rows.


def row(name, outcomes):
    counts = [
        sum(bool(each.errors) == wrong and bool(each.doubts) == doubted for each in outcomes)
        for wrong, doubted in ((False, False), (False, True), (True, True), (True, False))
    ]
    ranks = [rank for each in outcomes for rank in each.ranks]
    p = stats.kstest(ranks, "uniform").pvalue if ranks else None
    print(
        f"| {name} | {len(outcomes)} | {' | '.join(map(str, counts))} | {'' if p is None else f'{p:.2f}'} |"
    )
    return counts, p


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--models", type=int, default=650)
    parser.add_argument("--first", type=int, default=0, help="the number of the first model")
    parser.add_argument("--family", choices=[family.__name__ for family in FAMILIES + UNSEEN])
    parser.add_argument("--chains", type=int, default=16)
    parser.add_argument("--unseen", action="store_true", help="the families of calibration_unseen.py")
    args = parser.parse_args()
    sample = partial(sampler.sample, chains=args.chains, draws=DRAWS // args.chains)
    families, outcomes = UNSEEN if args.unseen else FAMILIES, []
    for number in range(args.first, args.first + args.models):
        if args.family in (None, families[number % len(families)].__name__):
            outcomes.append(outcome := try_model(number, sample, families))
            if outcome.errors or outcome.doubts:
                print(number, outcome.family, sorted(outcome.doubts), *outcome.errors, file=sys.stderr)
    print("| family | models | right | right, doubted | wrong, doubted | wrong in silence | ranks' p |")
    print("| --- |" + " ---: |" * 6)
    names = dict.fromkeys(each.family for each in outcomes)
    rows = [row(name, [each for each in outcomes if each.family == name]) for name in names]
    (right, doubted, _, silent), _ = total = row("all", outcomes)
    is_calibrated = all(p is None or p > LEAST_P for _, p in [*rows, total])
    return int(silent > 0 or doubted >= MOST_FALSE_DOUBTS * (right + doubted) or not is_calibrated)


if __name__ == "__main__":
    sys.exit(main())
