from itertools import combinations

import mpmath as mp
import numpy as np
import pytest
from brute_force import BruteForce
from helpers import BRIDGE, all_row_types
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import survsys as ss

E, W = ss.Exponential, ss.Weibull


def random_component(rng):
    shape, scale = rng.uniform(0.5, 3), rng.uniform(1, 3)
    options = {
        "Exponential": (1 / scale,),
        "Gompertz": (0.3 / scale, shape / 4),
        "LogNormal": (np.log(scale) + 0.1, 1 / shape),
    } | dict.fromkeys(["Weibull", "LogLogistic", "Gamma"], (shape, scale))
    family = rng.choice(list(options))
    return family, options[family]


def random_structure(rng, size, components):
    """A survsys model and the same structure as a brute-force tree."""
    if size == 1:
        components.append(random_component(rng))
        return getattr(ss, components[-1][0])(*components[-1][1]), len(components) - 1
    n = int(rng.integers(2, size + 1))
    models, trees = zip(
        *(random_structure(rng, s, components) for s in 1 + rng.multinomial(size - n, [1 / n] * n))
    )
    parts, k = {f"p{i}": model for i, model in enumerate(models)}, int(rng.integers(1, n + 1))
    if n > 2 and rng.random() < 0.5:
        paths = [
            path
            for path in combinations(range(n), 2)
            if path[1] == path[0] + 1 or rng.random() < 0.3
        ]
        return ss.Coherent(parts, [[f"p{i}" for i in path] for path in paths]), (
            "paths",
            paths,
            trees,
        )
    model = (
        ss.Series(parts)
        if k == n
        else ss.Parallel(parts)
        if k == 1
        else ss.KOutOfN(parts, k_failed=n + 1 - k)
    )
    return model, ("k", k, trees)


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 15), st.integers(2, 6))
def test_random_structures_agree_with_enumeration(seed, size):
    rng, components = np.random.default_rng(seed), []
    model, tree = random_structure(rng, size, components)
    names, par, brute = (
        list(model.components),
        model.params.to_numpy(),
        BruteForce(tree, components),
    )
    data = all_row_types(model, 10, rng=rng)
    data = data.assign(count=rng.integers(1, 4, 10), entry=data.t * rng.choice([0, 0.4], 10))
    likelihood = ss.Likelihood(model, data)
    assert_allclose(likelihood.loglik(), brute.loglik(data, names), rtol=0, atol=1e-8)

    def moved(step):
        parts = [
            (family, (par + step)[own])
            for (family, _), own in zip(components, model.param_layout.values())
        ]
        return BruteForce(tree, parts).loglik(data, names)

    direction = par * rng.normal(size=len(par))
    slope = (moved(1e-5 * direction) - moved(-1e-5 * direction)) / 2e-5
    assert_allclose(likelihood.score() @ direction, slope, rtol=1e-6, atol=1e-6)

    t = model.ppf([0.01, 0.5, 0.99])
    assert_allclose(brute.sf(t), [0.99, 0.5, 0.01], rtol=1e-9)
    assert_allclose(model.importance(t).T, brute.birnbaum(t), rtol=1e-9)
    down = np.array([part.cdf(t) for part in model.components.values()])
    assert_allclose(
        model.importance(t, "criticality").T, brute.birnbaum(t) * down / model.cdf(t), rtol=1e-9
    )
    assert_allclose(model.cumulative_incidence(t).sum(axis=1), [0.01, 0.5, 0.99], rtol=1e-9)
    assert_allclose(
        model.conditional_cause_probability(t).iloc[:, 0] * model.pdf(t),
        brute.density(t, [0]),
        rtol=1e-9,
    )

    causes = model.cause_probability()
    assert_allclose(causes.sum(), 1, rtol=1e-9)
    counts = ss.simulate(model, 20_000, rng=rng)[names].sum()
    assert (stats.binom.cdf(counts, 20_000, causes) > 1e-5).all() and (
        stats.binom.sf(counts - 1, 20_000, causes) > 1e-5
    ).all()


@pytest.mark.parametrize("t", [1e-6, 0.02, 3, 60, 4000])
def test_both_tails_of_ten_out_of_twenty(t):
    model = ss.KOutOfN([E(1)] * 20, k_working=10)
    with mp.workdps(200):
        p = mp.exp(-mp.mpf(t))
        terms = [mp.binomial(20, i) * p**i * (1 - p) ** (20 - i) for i in range(21)]
        assert_allclose(model.cdf(t), float(sum(terms[:10])), rtol=1e-11)
        assert_allclose(model.logsf(t), float(mp.log(sum(terms[10:]))), rtol=1e-11)
        assert_allclose(model.hazard(t), float(10 * terms[10] / sum(terms[10:])), rtol=1e-9)


def test_a_bridge_failure_probability_of_1e_18():
    bridge, q = ss.Coherent(dict.fromkeys("abcde", E(1)), BRIDGE), -np.expm1(-7e-10)
    assert_allclose(bridge.cdf(7e-10), 2 * q**2 + 2 * q**3, rtol=1e-12)
    assert_allclose(bridge.ppf(2 * q**2 + 2 * q**3), 7e-10, rtol=1e-10)
    assert_allclose(bridge.importance(7e-10)["c"], 2 * q**2 * (1 - q) ** 2, rtol=1e-12)
    assert_allclose(bridge.mean(), 49 / 60, rtol=1e-10)


def test_names_and_layout():
    model = ss.Series(
        {"seal": W(2, 5), "pumps": ss.Parallel({"left": W(3, 6), "right": W(3, 7)}, shared="shape")}
    )
    assert list(model.params.index) == [
        "seal.shape",
        "seal.scale",
        "pumps.shape",
        "pumps.left.scale",
        "pumps.right.scale",
    ]
    assert model.param_layout == {"seal": [0, 1], "pumps.left": [2, 3], "pumps.right": [2, 4]}
    assert list(model.with_params({"pumps.shape": 9}).components["pumps.right"].params) == [9, 7]
    assert list(ss.Series([E(), ss.Series([E(), ss.Parallel([E(), E()])])]).components) == [
        "x1",
        "x2",
        "x3",
        "x4",
    ]
    assert list(ss.Series([E(), W(), W()], shared="shape").params.index) == [
        "shape",
        "x1.rate",
        "x2.scale",
        "x3.scale",
    ]


def test_only_the_component_without_a_formula_is_integrated():
    calls = []
    exact = ss.FromHazard(
        lambda t, p: calls.append(len(t)) or p[0], {"a": 0.1}, cum_hazard=lambda t, p: p[0] * t
    )
    model = ss.Series([exact, ss.FromHazard(lambda t, p: p[0] * t, {"b": 2})])
    assert_allclose(model.cum_hazard([1, 3]), [1.1, 9.3], rtol=1e-10)
    assert (
        max(calls) == 2
        and not model.has_analytic_cum_hazard
        and ss.Series([exact, W()]).has_analytic_cum_hazard
    )


def test_simplify():
    assert_allclose(ss.Series([E(0.1), ss.Series([E(0.2), E(0.3)])]).simplify().params, [0.6])
    assert_allclose(ss.Series([W(2, 100)] * 3).simplify().params, [2, 100 / 3**0.5])
    assert repr(ss.Series([ss.Gamma(2, 3)]).simplify()) == "Gamma(shape=2, scale=3)"
    for model in (ss.Series([W(2, 1), W(3, 1)]), ss.Parallel([E(1), E(1)])):
        assert model.simplify() is model


@pytest.mark.parametrize("m", [3, 8, 25])
@pytest.mark.parametrize(("a", "b"), [(0, 0.05), (1, 4), (30, np.inf)])
def test_w_j_integral_against_quad(m, a, b):
    rates = np.linspace(0.2, 0.5, m)

    def w(t):
        return rates[1] * np.exp(-rates[1] * t) * np.prod(-np.expm1(-np.delete(rates, 1) * t))

    assert_allclose(
        ss.w_j_integral(a, b, rates, 1),
        integrate.quad(w, a, b, epsabs=0, epsrel=1e-12)[0],
        rtol=1e-9,
    )
    assert_allclose(ss.w_j_exact(0.05, rates, 1), w(0.05), rtol=1e-12)


def tangle():
    """The first fifteen components are paired with the last: 2^15 requirements in the middle."""
    return ss.Coherent([E()] * 30, [[f"x{i}", f"x{i + 15}"] for i in range(1, 16)])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: ss.KOutOfN([E()] * 3), "exactly one"),
        (lambda: ss.KOutOfN([E()] * 3, k_working=1, k_failed=3), "exactly one"),
        (lambda: ss.KOutOfN([E()] * 3, k_failed=4), "from 1 to 3"),
        (
            lambda: ss.Coherent({"a": E(), "b": E()}, [["a"], ["c"]]),
            "'c', which is not a component",
        ),
        (
            lambda: ss.Coherent({"a": E(), "b": E()}, [["a"], ["a", "b"]]),
            "'b' is on no minimal path",
        ),
        (lambda: ss.Coherent([E()] * 31, [["x1"]]), "limited to 30"),
        (tangle, "too intricate"),
        (lambda: ss.Series([W(1, 2), W(2, 2)], shared="shape"), "must agree"),
        (lambda: ss.Series([E()], shared="shape"), "No component has"),
        (lambda: ss.Series([]), "at least one"),
        (lambda: ss.ie_expand(np.ones(60)), "limit is 20"),
        (lambda: ss.w_j_exact(1, [1, 2], 2), "counts from 0"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()
