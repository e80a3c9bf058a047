"""A paragraph for a paper's methods section. It says only what this run did, doubts included."""

from app.assessment.subject import Subject


def methods_paragraph(subject: Subject) -> str:
    job = subject.job
    thinned = f", keeping one iteration in {job['thin']:,}" * (job["thin"] > 1)
    warm_up = f" of {subject.warm_up:,} iterations" if subject.warm_up else ""
    sentences = [
        f"We fitted the model by Markov chain Monte Carlo with steptune {subject.release}, which tunes "
        "Metropolis step sizes by logistic regression of acceptance on log step size (Graves, 2011).",
        f"After a discarded warm-up{warm_up}, the steps were frozen and {job['chains']:,} "
        f"chain{'s' * (job['chains'] > 1)} gave {job['draws']:,} draws each{thinned} (seed {job['seed']}).",
    ]
    r_hat, bulk, tail = (
        [row[name] for row in subject.summary if row[name] is not None]
        for name in ("r_hat", "ess_bulk", "ess_tail")
    )
    if r_hat and bulk and tail:
        sentences.append(
            f"Over {len(subject.summary):,} monitored quantities, the largest rank-normalised split R-hat "
            f"was {max(r_hat):.3f}, and the smallest bulk and tail effective sample sizes were "
            f"{min(bulk):,.0f} and {min(tail):,.0f} (Vehtari et al., 2021)."
        )
    if found := subject.assessment:
        sentences.append(
            "We estimated predictive accuracy by Pareto-smoothed importance-sampling leave-one-out "
            f"cross-validation (Vehtari, Gelman and Gabry, 2017) on {found.draws:,} draws: elpd was "
            f"{found.loo.elpd:.1f} (SE {found.loo.se:.1f}), and Pareto k exceeded "
            f"{found.loo.k_threshold:.2f} for {found.loo.high_k or 'none'} of the "
            f"{found.observations:,} observations."
        )
    if job["verdict"]["level"] != "sound":
        sentences.append(f"[Before you publish: {job['verdict']['message']}]")
    return " ".join(sentences)
