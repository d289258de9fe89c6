"""A shape near 0 puts failures at ages below the smallest float. They must count once."""

import numdifftools as nd
import numpy as np
import pandas as pd
import pytest
from helpers import quiet_fit
from numpy.testing import assert_allclose
from scipy import integrate, stats

import survsys as ss

AT_ONCE_OR_NEVER = [(5e-6, 1e290), (1e-3, 1e100), (2e-3, 1e-200), (0.01, 5.0)]
WINDOWS = pd.DataFrame(
    {
        "t": [0, 0, 0, 2.0],
        "t_upper": [2, 2, 5, 5.0],
        "omega": "interval",
        "cause": ["x1", "x2", "x1|x2", "x1"],
    }
)


def incidences(shape, scale, t, wear=(2.0, 4.0)):
    """Of x1 and x2 in series. The second has no early mass, and the first takes the rest."""
    second = stats.weibull_min(wear[0], scale=wear[1])

    def first_survives(age):
        return np.exp(-np.exp(shape * (np.log(age) - np.log(scale))))

    by_second, _ = integrate.quad(
        lambda age: second.pdf(age) * first_survives(age), 0, t, epsabs=1e-13, epsrel=1e-13
    )
    return np.array([1 - first_survives(t) * second.sf(t) - by_second, by_second])


def loglik(shape, scale, *wear):
    early, late = (incidences(shape, scale, t, wear) for t in (2, 5))
    first, second = stats.weibull_min(shape, scale=scale), stats.weibull_min(wear[0], scale=wear[1])
    between, _ = integrate.quad(lambda age: first.pdf(age) * second.sf(age), 2, 5, epsabs=0)
    return np.log([*early, late.sum(), between]).sum()


@pytest.mark.parametrize(("shape", "scale"), AT_ONCE_OR_NEVER)
def test_the_likelihood_of_windows_from_zero(shape, scale):
    model = ss.Series([ss.Weibull(shape, scale), ss.Weibull(2, 4)])
    found = ss.Likelihood(model, WINDOWS).loglik()
    assert_allclose(found, loglik(shape, scale, 2, 4), rtol=0, atol=1e-8)


def test_its_derivatives():
    values = np.array([1e-3, 1e100, 2, 4])
    likelihood = ss.Likelihood(ss.Series([ss.Weibull(*values[:2]), ss.Weibull(2, 4)]), WINDOWS)

    def by_factors(factors):
        return loglik(*(values * factors))

    score = np.asarray(likelihood.score()) * values
    hessian = np.asarray(likelihood.hessian()) * np.outer(values, values)
    assert_allclose(score, nd.Gradient(by_factors, step=1e-4)(np.ones(4)), atol=1e-5)
    assert_allclose(hessian, nd.Hessian(by_factors, step=1e-3)(np.ones(4)), atol=1e-3)


@pytest.mark.parametrize(("shape", "scale"), AT_ONCE_OR_NEVER)
def test_the_incidences_of_a_model_and_of_a_fit(shape, scale):
    model = ss.Series([ss.Weibull(shape, scale), ss.Weibull(2, 4)])
    expected = incidences(shape, scale, 3.0)
    assert_allclose(np.ravel(model.cumulative_incidence(3.0)), expected, rtol=1e-8)
    fit = quiet_fit(model, WINDOWS, fixed=model.params.drop("x2.scale").to_dict())
    expected = incidences(shape, scale, 3.0, (2, fit.params["x2.scale"]))
    assert_allclose(fit.cumulative_incidence([3.0])["estimate"].iloc[:2], expected, rtol=1e-8)
