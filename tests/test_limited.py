"""Lifetimes in which only a fraction of the units can fail."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, all_row_types, assert_derivatives, kinds, quiet_fit
from numpy.testing import assert_allclose
from scipy import stats

import survsys as ss

W = ss.Weibull
LIMITED = ss.LimitedFailing(W(1.5, 100), p=0.2)
DRIVE = ss.Series({"defect": ss.LimitedFailing(W()), "wear": W()})


def public(name):
    path = ROOT.parent / "shared" / "public" / name
    if not path.exists():
        pytest.skip("The published data are not here.")
    return pd.read_csv(path)


@pytest.mark.parametrize("p", [1e-9, 0.2, 0.999])
def test_closed_forms(p):
    life, base = ss.LimitedFailing(W(1.5, 100), p), stats.weibull_min(1.5, scale=100)
    t = np.array([1e-6, 1, 80, 300, 2000])
    assert_allclose(life.cdf(t), p * base.cdf(t), rtol=1e-10)
    assert_allclose(life.pdf(t), p * base.pdf(t), rtol=1e-10)
    assert_allclose(life.hazard(t), p * base.pdf(t) / (1 - p * base.cdf(t)), rtol=1e-10)
    assert_allclose(life.ppf(p * np.array([0.01, 0.9])), base.ppf([0.01, 0.9]), rtol=1e-9)
    assert_allclose(life.sf(np.inf), 1 - p)
    assert life.ppf((1 + p) / 2) == life.mean() == np.inf


@pytest.mark.parametrize(
    "model",
    [
        LIMITED,
        ss.Series([ss.LimitedFailing(ss.LogNormal(3, 1), 0.3), W(3, 200)]),
        ss.Parallel([ss.LimitedFailing(ss.Gamma(2, 40), 0.7), W(2, 60)]),
        ss.LimitedFailing(ss.AcceleratedLife(W(1.5, 100), {"x": 0.4}), 0.6),
        ss.ProportionalHazards(LIMITED, {"x": 0.4}),
        ss.AcceleratedLife(LIMITED, {"x": 0.4}),
    ],
    ids=repr,
)
def test_derivatives(model):
    x = {"covariates": {"x": np.linspace(-1, 1, 60)}} if "x" in model.params else {}
    assert_derivatives(ss.Likelihood(model, all_row_types(model, 60, **x)), model.params, 1e-5)


def test_integrated_circuits():
    fit = ss.fit(ss.LimitedFailing(W()), public("lfp1370.csv"))
    assert_allclose(fit.params, [0.495976, 28.3672, 0.00674445], rtol=1e-5)
    assert_allclose(fit.loglik, -293.032888, atol=1e-6)
    assert not fit.problems


def test_disk_drives_have_a_higher_maximum_than_the_published_one():
    table = public("backblaze14.csv")

    def loglik(k1, scale1, p, k2, scale2):
        defect, wear = stats.weibull_min(k1, scale=scale1), stats.weibull_min(k2, scale=scale2)
        S = (1 - p * defect.cdf(table.t)) * wear.sf(table.t)
        f = p * defect.pdf(table.t) * wear.sf(table.t) + S * wear.pdf(table.t) / wear.sf(table.t)
        entered = (1 - p * defect.cdf(table.entry)) * wear.sf(table.entry)
        return np.log(np.where(table.omega == "exact", f, S) / entered).sum()

    early = ss.fit(DRIVE, table, start=[1, 2000, 0.1, 4, 20_000])
    found = early.params[["defect.p", "defect.shape", "wear.shape"]]
    assert_allclose(found, [0.052974, 1.243338, 4.700941], rtol=1e-5)
    assert_allclose([early.loglik, loglik(*early.params)], -18700.61434, atol=1e-5)
    best = ss.fit(DRIVE, table)
    assert best.converged and best.loglik > early.loglik + 67
    assert_allclose(best.loglik, loglik(*best.params), atol=1e-6)


@pytest.mark.parametrize("method", ["wald", "profile"])
def test_lives_beyond_the_fraction_are_infinite(method):
    fit = ss.fit(LIMITED, ss.simulate(LIMITED, 500, ss.observe_right_censor(400), rng=1))
    lives = fit.b_life([0.1, 0.5], method=method)
    assert np.isfinite(lives.loc[0.1]).all() and np.isinf(lives.loc[0.5]).all()
    assert np.isinf(fit.mttf(method=method)).all(axis=None) and "inf" in repr(lives)


def test_a_fraction_is_doubted_just_when_the_plain_family_fits_nearly_as_well():
    outcomes = set()
    for seed, age in enumerate(np.linspace(50, 260, 16)):
        table = ss.simulate(LIMITED, 300, ss.observe_right_censor(age), rng=seed)
        fit = quiet_fit(LIMITED, table)
        near = fit.loglik - ss.fit(W(), table).loglik < stats.chi2.ppf(0.95, 1) / 2
        assert ("all-may-fail" in kinds(fit)) == near
        outcomes.add((bool(near), fit.converged))
    assert outcomes == {(True, True), (True, False), (False, True)}


def test_the_fraction_is_named_in_a_system_and_not_doubted_if_held():
    model = ss.Series({"defect": ss.AcceleratedLife(LIMITED, {"x": 0.3}), "wear": W(3, 80)})
    x = {"x": np.linspace(-1, 1, 400)}
    table = ss.simulate(model, 400, ss.observe_right_censor(60), 0.2, rng=2, covariates=x)
    doubts = [p for p in quiet_fit(model, table).problems if p.kind == "all-may-fail"]
    assert [problem.parameters for problem in doubts] == [("defect.p",)]
    assert not ss.fit(model, table, fixed={"defect.p": 0.2}).problems
