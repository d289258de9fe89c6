import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from brute_force import DISTRIBUTIONS
from numpy.testing import assert_allclose
from scipy import integrate, stats

import survsys as ss

CASES = [
    ("Exponential", (0.3,)),
    ("Weibull", (0.5, 4)),
    ("Weibull", (3.5, 2e6)),
    ("Gompertz", (0.02, 0.3)),
    ("LogLogistic", (2.5, 7)),
    ("LogNormal", (-1, 1.4)),
    ("Gamma", (0.4, 3)),
    ("Gamma", (25, 0.1)),
    ("Pareto", (2.2, 5)),
]
P = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.9999])


@pytest.mark.parametrize(("family", "par"), CASES)
def test_families_agree_with_scipy(family, par):
    life, (dist, args) = getattr(ss, family)(*par), DISTRIBUTIONS[family](*par)
    peer = dist(*args)
    t = np.array([-1, *peer.ppf(P)])
    for method in ("sf", "cdf", "pdf", "logsf", "logpdf"):
        assert_allclose(getattr(life, method)(t), getattr(peer, method)(t), rtol=1e-9)
    assert_allclose(life.hazard(t), peer.pdf(t) / peer.sf(t), rtol=1e-9)
    assert_allclose(life.ppf([0, *P, 1]), peer.ppf([0, *P, 1]), rtol=1e-9)
    assert_allclose(life.mean(), peer.mean(), rtol=1e-8)
    assert life.support() == peer.support()
    assert (life.sf(0), life.sf(np.inf), life.pdf(np.inf)) == (1, 0, 0)
    assert stats.kstest(life.rvs(3000, rng=1), peer.cdf).pvalue > 0.001


TAILS = [
    (ss.Weibull(3, 2), lambda t: mp.exp(-((t / 2) ** 3)), [1e-40, 1e4]),
    (ss.Gompertz(0.1, 0.5), lambda t: mp.exp(-mp.mpf("0.2") * mp.expm1(t / 2)), [1e-40, 60]),
    (ss.LogLogistic(4, 2), lambda t: 1 / (1 + (t / 2) ** 4), [1e-30, 1e100]),
    (ss.LogNormal(0, 0.5), lambda t: mp.ncdf(-2 * mp.log(t)), [1e-5, 1e40]),
    (
        ss.Gamma(2.5, 2),
        lambda t: mp.gammainc(2.5, t / 2, regularized=True),
        [1e-30, 90, 110, 3000, 1e9],
    ),
    (ss.Gamma(300, 1), lambda t: mp.gammainc(300, t, regularized=True), [100, 500, 510, 5000]),
    (ss.Pareto(2, 3), lambda t: (3 / t) ** 2, [3 + 1e-12, 1e200]),
    (ss.Exponential(2), lambda t: mp.exp(-2 * t), [1e-100, 1e6]),
]


@pytest.mark.parametrize(("life", "sf", "ages"), TAILS)
def test_far_tails_agree_with_mpmath(life, sf, ages):
    with mp.workdps(250):
        for t in map(mp.mpf, ages):
            h = (mp.log(sf(t)) - mp.log(sf(t * (1 + mp.mpf("1e-30"))))) / (t * mp.mpf("1e-30"))
            assert_allclose(life.cum_hazard(float(t)), float(-mp.log(sf(t))), rtol=1e-11)
            assert_allclose(life.hazard(float(t)), float(h), rtol=1e-11)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize("shape", [0.02, 0.3, 1, 12])
def test_hazard_alone_gives_the_weibull(shape, unit):
    life = ss.FromHazard(
        lambda t, p: p[0] / p[1] * (t / p[1]) ** (p[0] - 1), {"k": shape, "scale": unit}
    )
    exact, p = ss.Weibull(shape, unit), P[1:] if shape < 0.1 else P
    assert not life.has_analytic_cum_hazard
    assert_allclose(life.cum_hazard(exact.ppf(p)), -np.log1p(-p), rtol=1e-9)
    assert_allclose(life.ppf(p), exact.ppf(p), rtol=1e-9)
    assert_allclose(life.mean(), exact.mean(), rtol=1e-9)
    if shape > 0.1:
        assert_allclose(life.rvs(500, rng=2), exact.rvs(500, rng=2), rtol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_piecewise_constant_hazard(seed):
    rng = np.random.default_rng(seed)
    cuts = np.cumprod(rng.uniform(1.2, 3, 4)) if seed else np.array([1.0, 2, 5, 10])
    rates = rng.uniform(0.01, 0.3, 5) * [seed != 1, 1, seed != 2, 1, 1]
    life = ss.FromHazard(lambda t, p: p[np.searchsorted(cuts, t)], dict(zip("abcde", rates)))
    edges = np.array([0, *cuts, 1e4])
    H = np.append(0, np.cumsum(rates * np.diff(edges)))
    t = np.array([*cuts[1:], *rng.uniform(0, 40, 50)])
    assert_allclose(life.cum_hazard(t), np.interp(t, edges, H), rtol=1e-9)
    assert_allclose(life.ppf(P), np.interp(-np.log1p(-P), H, edges), rtol=1e-9)
    pieces = [
        integrate.quad(lambda s: np.exp(-np.interp(s, edges, H)), a, b, epsrel=1e-12)[0]
        for a, b in zip(edges, edges[1:])
    ]
    assert_allclose(life.mean(), sum(pieces), rtol=1e-9)


def test_a_short_pulse_is_found_through_breaks():
    life = ss.FromHazard(
        lambda t, p: np.where((t > 100) & (t < 100.01), 50, p[0]),
        {"a": 0.001},
        breaks=[100, 100.01],
    )
    assert_allclose(life.cum_hazard(777), 0.777 + 0.01 * 49.999, rtol=1e-9)


def test_finite_total_hazard():
    life, exact = (
        ss.FromHazard(lambda t, p: p[0] * np.exp(-p[1] * t), {"a": 0.01, "b": 0.02}),
        ss.Gompertz(0.01, -0.02),
    )
    assert_allclose(life.sf([3, 1e3, 1e9, np.inf]), exact.sf([3, 1e3, 1e9, np.inf]), rtol=1e-9)
    assert_allclose(life.rvs(2000, rng=1), exact.rvs(2000, rng=1), rtol=1e-9)
    assert abs(np.isinf(life.rvs(2000, rng=1)).mean() - np.exp(-0.5)) < 0.04
    assert life.mean() == np.inf


def test_heavy_tails_and_seasons():
    assert_allclose(ss.FromHazard(lambda t, p: p[0] / (1 + t), {"k": 1.02}).mean(), 50, rtol=1e-9)
    assert ss.FromHazard(lambda t, p: p[0] / (1 + t), {"k": 1.0}).mean() == np.inf
    seasonal = ss.FromHazard(lambda t, p: p[0] * (1 + np.sin(t)), {"a": 0.05})
    assert_allclose(seasonal.cum_hazard(500), 0.05 * (501 - np.cos(500)), rtol=1e-9)
    assert seasonal.sf(np.inf) == 0


def test_rates_written_for_scalars():
    assert_allclose(ss.FromHazard(lambda t, p: p[0], {"a": 2}).sf([[1], [2]]), np.exp([[-2], [-4]]))
    life = ss.FromHazard(lambda t, p: p[0] * math.exp(p[1] * t), {"a": 0.1, "b": 0.5})
    assert_allclose(
        [life.mean(), life.ppf(0.3)],
        [ss.Gompertz(0.1, 0.5).mean(), ss.Gompertz(0.1, 0.5).ppf(0.3)],
        rtol=1e-9,
    )


@pytest.mark.parametrize(
    "rate",
    [
        lambda t, p, x: p[0] * np.exp(p[1] * x),
        lambda t, p, **given: p[0] * np.exp(p[1] * given["x"]),
    ],
)
def test_covariates_as_keywords_and_columns(rate):
    life = ss.FromHazard(rate, {"a": 0.5, "beta": -0.7}, bounds={"beta": (None, None)})
    x = np.array([0, 1, 2.5])
    assert_allclose(
        life.cum_hazard([[1], [4]], x=x), np.outer([1, 4], 0.5 * np.exp(-0.7 * x)), rtol=1e-9
    )
    assert_allclose(life.mean(x=x), 2 * np.exp(0.7 * x), rtol=1e-9)
    data = ss.simulate(life, 200, rng=1, covariates={"x": np.arange(200) % 2}).assign(
        note="text", other=np.nan
    )
    rates = 1 / data.groupby("x").t.mean()
    assert_allclose(
        ss.fit(life.with_params([np.nan] * 2), data).params,
        [rates[0], np.log(rates[1] / rates[0])],
        rtol=1e-6,
    )


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: ss.Weibull().sf(1), "No value for shape, scale"),
        (lambda: ss.Weibull(-1, 2), "shape must be positive"),
        (lambda: ss.Weibull(1, 2).sf(1, par=[1]), "Expected 2"),
        (lambda: ss.Weibull(1, 2).sf(1, par={"shap": 1}), "Did you mean 'shape'"),
        (lambda: ss.Weibull(1, 2).sf(1, temp=3), "no covariate 'temp'"),
        (lambda: ss.Weibull(1, 2).ppf(1.5), "between 0 and 1"),
        (
            lambda: ss.ProportionalHazards(ss.Weibull(1, 2), {"x": 1}).sf(1),
            "needs the covariate 'x'",
        ),
        (lambda: ss.FromHazard(lambda t, p: p[0] - t, {"a": 1}).sf(3), "negative or undefined"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()


def test_models_are_immutable_and_pickle():
    life = ss.Weibull(2, 3)
    with pytest.raises(AttributeError):
        life.shape = 5
    copy = life.params
    copy["shape"] = 9
    assert life.sf(3, par={"scale": 6}) == np.exp(-0.25)
    assert list(pickle.loads(pickle.dumps(life)).params) == [2, 3]
