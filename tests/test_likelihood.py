import numpy as np
import pandas as pd
import pytest
from helpers import BRIDGE, all_row_types, assert_derivatives
from numpy.testing import assert_allclose

import survsys as ss
from survsys.likelihood.objective import Objective

E, W = ss.Exponential, ss.Weibull
FAMILIES = [
    E(0.2),
    W(0.6, 9),
    ss.Gompertz(0.1, 0.2),
    ss.LogLogistic(2, 5),
    ss.LogNormal(1.2, 0.8),
    ss.Gamma(2.5, 2),
]


def weibull_rate(t, p):
    return p[0] / p[1] * (t / p[1]) ** (p[0] - 1)


def weibull_score(t, delta, p):
    (k, s), z = p, np.log(t / p[1])
    return [delta * (1 / k + z) - z * (t / s) ** k, k / s * ((t / s) ** k - delta)]


def weibull_hessian(t, delta, p):
    (k, s), z, H = p, np.log(t / p[1]), (t / p[1]) ** p[0]
    mixed = (H * (1 + k * z) - delta) / s
    return [[-delta / k**2 - z * z * H, mixed], [mixed, k / s**2 * (delta - (k + 1) * H)]]


def with_counts_and_entry(data):
    rng = np.random.default_rng(0)
    return data.assign(
        count=rng.integers(1, 4, len(data)), entry=data.t * rng.choice([0, 0.5], len(data))
    )


MODELS = {
    **{repr(life): life for life in (*FAMILIES, ss.Gompertz(0.3, -0.1), ss.Pareto(1.5, 0.97))},
    "series": ss.Series(FAMILIES),
    "exponentials": ss.Series([E(0.1), E(0.2), E(0.4)]),
    "common shape": ss.Series([W(1.5, s) for s in (4, 6, 9)], shared="shape"),
    "weibulls": ss.Series([W(0.5, 30), E(0.1), W(3, 6)]),
    "parallel exponentials": ss.Parallel([E(0.5), E(0.3), E(0.2)]),
    "k out of n": ss.KOutOfN(FAMILIES[:5], k_working=3),
    "bridge": ss.Coherent(dict(zip("abcde", FAMILIES[1:])), BRIDGE),
    "nested and shared": ss.Series(
        [W(2, 9), ss.Parallel([W(2, 3), ss.Gamma(2, 2)])], shared="shape"
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_derivatives_and_closed_forms(name):
    model = MODELS[name]
    data = with_counts_and_entry(all_row_types(model, 60))
    assert set(data.omega) == {"exact", "right", "left", "interval"}
    likelihood, par = ss.Likelihood(model, data), model.params.to_numpy() * 0.98
    assert_derivatives(likelihood, par)
    general = ss.Likelihood(model, data)
    general._objective = Objective(general._model, general._objective.tables, route="general")
    for method in ("loglik", "score", "hessian"):
        assert_allclose(
            getattr(likelihood, method)(par), getattr(general, method)(par), rtol=1e-8, atol=1e-8
        )


@pytest.mark.parametrize("wrapper", [ss.ProportionalHazards, ss.AcceleratedLife])
@pytest.mark.parametrize(
    "base",
    [*FAMILIES, ss.FromHazard(weibull_rate, {"k": 2, "s": 5}, lambda t, p: (t / p[1]) ** p[0])],
    ids=repr,
)
def test_covariate_derivatives(wrapper, base):
    model, rng = (
        ss.Series([wrapper(base, {"u": 0.4, "v": -0.3}), W(2, 8)]),
        np.random.default_rng(1),
    )
    data = all_row_types(
        model, 25, covariates={"u": rng.normal(size=25), "v": rng.integers(2, size=25)}
    )
    assert_derivatives(
        ss.Likelihood(model, data),
        model.params,
        rtol=1e-5 if isinstance(base, ss.FromHazard) else 1e-6,
    )


@pytest.mark.parametrize("structure", [ss.Series, ss.Parallel])
@pytest.mark.parametrize(
    "supplied",
    [
        {},
        {"cum_hazard": lambda t, p: (t / p[1]) ** p[0]},
        {"score": weibull_score},
        {"hessian": weibull_hessian},
        {"score": weibull_score, "hessian": weibull_hessian},
        {
            "bounds": {"k": (0.1, 5), "s": (None, None)},
            "score": weibull_score,
            "hessian": weibull_hessian,
        },
    ],
    ids=list,
)
def test_custom_component_equals_the_built_in(structure, supplied):
    built_in = structure([W(0.7, 9), ss.Gamma(2, 3)])
    data = with_counts_and_entry(all_row_types(built_in, 50))
    custom = ss.Likelihood(
        structure([ss.FromHazard(weibull_rate, {"k": 0.7, "s": 9}, **supplied), ss.Gamma(2, 3)]),
        data,
    )
    exact = ss.Likelihood(built_in, data)
    assert_allclose(custom.loglik(), exact.loglik(), rtol=1e-10)
    assert_allclose(custom.score(), exact.score(), rtol=1e-7)
    assert_allclose(custom.hessian(), exact.hessian(), rtol=1e-5)


def test_supplied_derivatives_replace_differencing():
    seen = set()

    def rate(t, p):
        seen.add(tuple(p))
        return weibull_rate(t, p)

    life = ss.FromHazard(rate, {"k": 2, "s": 5}, score=weibull_score, hessian=weibull_hessian)
    ss.Likelihood(ss.Series([life, E(0.1)]), [1.0, 4.0]).hessian()
    assert seen == {(2, 5)}


def test_a_wrong_score_is_refused():
    def wrong(t, delta, p):
        return np.array(weibull_score(t, delta, p)) * [[1], [1.3]]

    ages = W(2, 5).rvs(40, rng=1)
    with pytest.raises(ValueError, match="`score` .* does not agree"):
        ss.fit(ss.FromHazard(weibull_rate, {"k": 2, "s": 5}, score=wrong), ages)
    right = ss.FromHazard(
        weibull_rate, {"k": None, "s": None}, score=weibull_score, hessian=weibull_hessian
    )
    assert_allclose(ss.fit(right, ages).se, ss.fit(W(), ages).se, rtol=1e-5)


def test_rows_far_in_the_tails_are_finite():
    rows = pd.DataFrame({"t": [3000.0], "omega": "right"})
    assert_allclose(ss.Likelihood(ss.Parallel([E(1), E(2)]), rows).loglik(), -3000)
    rows = pd.DataFrame({"t": [100.0], "t_upper": 101.0, "omega": "interval", "cause": "x1"})
    assert_allclose(
        ss.Likelihood(ss.Series([W(2, 1), W(2, 2)]), rows).loglik(), np.log(0.8) - 12500, rtol=1e-12
    )
    rows = pd.DataFrame({"t": [1e-3], "omega": "left"})
    assert_allclose(
        ss.Likelihood(ss.Parallel([E(1)] * 8), rows).loglik(),
        8 * np.log(-np.expm1(-1e-3)),
        rtol=1e-11,
    )


def test_a_very_narrow_window_is_density_times_width():
    rows = pd.DataFrame({"t": [3.0], "t_upper": 3 + 2.0**-40, "omega": "interval"})
    assert_allclose(
        ss.Likelihood(W(2, 5), rows).loglik(), W(2, 5).logpdf(3) - 40 * np.log(2), rtol=1e-12
    )


@pytest.mark.parametrize("name", ["weibulls", "series", "k out of n"])
def test_blocks_and_merging_change_nothing(name):
    model = MODELS[name]
    data = all_row_types(model, 30_000)
    whole = ss.Likelihood(model, data)
    parts = [ss.Likelihood(model, data[start : start + 3000]) for start in range(0, 30_000, 3000)]
    assert_allclose(whole.loglik(), sum(part.loglik() for part in parts), rtol=1e-11)
    assert_allclose(whole.hessian(), sum(part.hessian() for part in parts), rtol=1e-7)


def test_outside_the_bounds():
    likelihood = ss.Likelihood(W(), [1.0, 2.0])
    assert likelihood.loglik([-1, 2]) == -np.inf
    with pytest.raises(ValueError, match="shape must be positive"):
        likelihood.score([-1, 2])


@pytest.mark.parametrize("shape", [1e6, 1e9, 1e12, 1e14, 1e18, 1e100])
def test_a_peak_too_narrow_to_trace_gives_no_wrong_probability(shape):
    """All of the Pareto's failures come just after 2, by when the other part must be down."""
    model = ss.Parallel([E(0.5), ss.Pareto(shape, 2.0)])
    row = pd.DataFrame({"t": [1.0], "t_upper": 3.0, "omega": "interval", "x1": False, "x2": True})
    loglik = ss.Likelihood(model, row).loglik()
    is_refused = shape > 1e9 and loglik == -np.inf
    assert is_refused or loglik == pytest.approx(np.log(1 - np.exp(-1)), abs=1e-5)
