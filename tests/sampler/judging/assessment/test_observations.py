"""Each kind of observation has the log likelihood that SciPy gives at the same draws."""

import numpy as np
import pytest
from scipy import stats

from sampler import Model
from sampler.chains.assessing import check_counted
from sampler.errors import SettingsError
from tests.support.assessed import assessor, codes, draws_of, log_likelihood, traced

NAN = np.nan
OCCUPANCY = """model { for (i in 1:8) { z[i] ~ dbern(psi)  for (j in 1:3) { y[i, j] ~ dbern(z[i] * p) } }
  psi ~ dbeta(1, 1)  p ~ dbeta(1, 1) }"""
SEEN = np.array([[0, 0, 0], [1, 0, 1], [0, 0, 0], [1, 1, 1], [0, 1, 0], [0, 0, 0], [1, 0, 0], [0, 0, 0]])


def test_visits_that_share_a_state_are_one_observation():
    found = assessor(OCCUPANCY, {"y": SEEN}, draws=100)
    psi, p, hits = draws_of(found, "psi"), draws_of(found, "p"), SEEN.sum(axis=1, keepdims=True)
    expected = np.log(psi * p**hits * (1 - p) ** (3 - hits) + (1 - psi) * (hits == 0))
    assert log_likelihood(found) == pytest.approx(expected)
    assert found.names[1] == "y[2,1] and 2 more"
    assert found.assessment.dic.penalty == "plug-in"
    given = assessor(OCCUPANCY, {"y": SEEN}, states="given", draws=100).assessment
    assert given.observations == 24
    assert {"given_states", "dic_variance"} <= codes(given)


def test_a_short_chain_of_states_is_summed_out():
    text = """model { for (i in 1:8) { z[i, 1] ~ dbern(s)  for (t in 2:3) { z[i, t] ~ dbern(s * z[i, t - 1]) }
      for (t in 1:3) { y[i, t] ~ dbern(p * z[i, t]) } }  s ~ dbeta(1, 1)  p ~ dbeta(1, 1) }"""
    found = assessor(text, {"y": SEEN}, draws=50)
    s, p = draws_of(found, "s"), draws_of(found, "p")
    alive, dead = np.ones((8, 1)), 0
    for seen in SEEN.T[:, :, None]:
        alive, dead = alive * s * np.where(seen, p, 1 - p), (dead + alive * (1 - s)) * (1 - seen)
    assert log_likelihood(found) == pytest.approx(np.log(alive + dead))


def test_a_mixture_has_its_labels_summed_out_but_a_model_index_is_a_parameter():
    y = np.array([-2.0, -1.5, 0.3, 2, 2.5, 3])
    text = "model { for (i in 1:6) { k[i] ~ dcat(w)  y[i] ~ dnorm(m * (k[%s] - 2), 1) }  m ~ dnorm(2, 4) }"
    found = assessor(text % "i", {"y": y, "w": [1, 1, 2]}, draws=50)
    parts = [
        w / 4 * stats.norm.pdf(y[:, None], k * draws_of(found, "m")) for k, w in ((-1, 1), (0, 1), (1, 2))
    ]
    assert log_likelihood(found) == pytest.approx(np.log(sum(parts)))
    indexed = assessor(text % "1", {"y": y, "w": [1, 1, 2]}, draws=50).assessment
    assert (indexed.observations, indexed.dic.penalty) == (6, "variance")


@pytest.mark.parametrize(
    ("relations", "data"),
    [
        ("t[i] ~ dexp(rate) I(cut[i], )", {"cut": [0, 2, 0, 3]}),
        ("t[i] ~ dexp(rate)  past[i] ~ dinterval(t[i], cut[i])", {"cut": [9, 2, 9, 3], "past": [0, 1, 0, 1]}),
    ],
)
def test_a_censored_node_counts_by_its_probability(relations, data):
    text = f"model {{ for (i in 1:4) {{ {relations} }}  rate ~ dgamma(1, 1) }}"
    found = assessor(text, data | {"t": [1, NAN, 0.5, NAN]}, draws=100)
    (rate,) = draws_of(found, "rate")
    assert log_likelihood(found) == pytest.approx(
        np.array([np.log(rate) - rate, -2 * rate, np.log(rate) - rate / 2, -3 * rate])
    )
    assert "no_predictive_check" in codes(found.assessment)
    assert "constraint_left_out" not in codes(found.assessment)


def test_a_vector_is_one_observation_and_missing_data_are_none():
    text = """model { for (i in 1:3) { v[i, 1:2] ~ dmnorm(m, P)  x[i] ~ dpois(exp(m[1])) }
      for (j in 1:2) { m[j] ~ dnorm(0, 1) } }"""
    data = {"v": [[0, 1], [2, 1], [1, -1]], "x": [3, NAN, 0], "P": [[2, 1], [1, 2]]}
    found = assessor(text, data, draws=50)
    assert found.names == ["v[1,1:2]", "v[2,1:2]", "v[3,1:2]", "x[1]", "x[3]"]
    m = draws_of(found, "m")
    assert log_likelihood(found)[1] == pytest.approx(
        stats.multivariate_normal([2, 1], np.linalg.inv(data["P"])).logpdf(m.T)
    )
    assert log_likelihood(found)[3] == pytest.approx(stats.poisson.logpmf(3, np.exp(m[0])))
    assert [check.values for check in found.assessment.checks] == [6, 2]
    assert assessor(text, data, draws=50, assess=["x", "v[2, ]"]).names == ["v[2,1:2]", "x[1]", "x[3]"]
    with pytest.raises(SettingsError, match=r"m, which is not an observation\. Choose from v and x"):
        check_counted(Model(text, data), ["m"])


def test_a_zeros_trick_has_no_replicates():
    text = "model { for (i in 1:3) { o[i] ~ dpois(100 + (x[i] - m)^2 / 2) }  m ~ dnorm(0, 1) }"
    found = assessor(text, {"o": [0, 0, 0], "x": [1, 2, 3]}, draws=50).assessment
    assert found.checks == []
    assert "likelihood_trick" in codes(found)


def test_replicates_follow_the_posterior_predictive_distribution():
    found = assessor("model { for (i in 1:3) { y[i] ~ dnorm(m, 1) }  m ~ dnorm(0, 1) }", {"y": [1, 2, 5]})
    (values,) = found.replicates("y", [range(found.draws)])
    assert stats.kstest(values[0], stats.norm(2, np.sqrt(1.25)).cdf).pvalue > 0.001
    assert np.cov(values)[0, 1] == pytest.approx(0.25, abs=0.08)  # Its standard error is 0.02.


def test_assessing_changes_no_draw_and_an_extended_run_keeps_what_a_long_one_does():
    model, settings = Model(OCCUPANCY, {"y": SEEN}), {"monitor": ["p", "z"], "thin": 3}
    _, plain = traced(model, assess=False, draws=700, **settings)
    _, long = traced(model, draws=700, **settings)
    run, short = traced(model, draws=201, **settings)
    _, extended = traced(model, run.checkpoint(), short, draws=700, **settings)
    assert plain.subsample is None
    for trace in long, extended:
        assert np.array_equal(trace.values, plain.values)
        assert trace.subsample.draws.tolist() == list(range(0, 700, 4))
        assert np.array_equal(np.delete(trace.subsample.values, 1, axis=0), plain.values[..., ::4])


@pytest.mark.parametrize(
    ("relations", "code"),
    [
        ("y ~ dnorm(cut(m), 1)  x ~ dnorm(m, 1)", "cut_criteria"),
        ("y ~ dsum(m, k)  k ~ dnorm(0, 1)  x ~ dnorm(m, 1)", "constraint_left_out"),
    ],
)
def test_what_the_criteria_do_not_allow_for_is_doubted(relations, code):
    found = assessor(f"model {{ {relations}  m ~ dnorm(0, 1) }}", {"y": 1, "x": 2}, draws=50)
    assert code in codes(found.assessment)


def test_a_pinned_element_of_a_parameter_counts_only_if_it_is_named():
    text = "model { for (i in 1:2) { b[i] ~ dnorm(0, 1)  y[i] ~ dnorm(b[i], 1) } }"
    data = {"b": [1, NAN], "y": [0, 1]}
    assert assessor(text, data, draws=20).names == ["y[1]", "y[2]"]
    assert assessor(text, data, draws=20, assess=["b"]).names == ["b[1]"]


@pytest.mark.parametrize(
    "relations",
    [
        "z[i] ~ dcat(p)  y[i] ~ dnorm(m[z[i]] + mu, 1)",
        "y[i] ~ dt(mu, 1, 4) T(-1, )",
        "z[i] ~ dbern(ilogit(mu))  y[i] ~ dbern(z[i] * 0.7)",
        "y[i] ~ dpois(exp(mu))",
    ],
)
def test_native_code_gives_the_figures_that_numpy_does(relations, monkeypatch):
    text = f"model {{ for (i in 1:8) {{ {relations} }}  mu ~ dnorm(0, 1) }}"
    data = {"y": SEEN[:, 0]} | ({"p": [1, 2, 3], "m": [-1, 0, 2]} if "dcat" in relations else {})
    found, figures = assessor(text, data, draws=43, chains=7), []
    for values_per_family in (np.inf, 0):
        monkeypatch.setattr("sampler.native.machine._VALUES_PER_FAMILY", values_per_family)
        figures.append([log_likelihood(found), *found.replicates("y", [range(1, found.draws)])])
    for by_numpy, native in zip(*figures, strict=True):
        assert native == pytest.approx(by_numpy, rel=1e-10, abs=1e-12)
