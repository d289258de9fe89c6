"""Replacement ages, acceleration factors and incidences against independent calculations."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, ROOT, blank, quiet_fit
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import survsys as ss

W = ss.Weibull
AGES = ["estimate", "lower", "upper"]


def sample_fit(truth, n=40):
    """The fit of a simulated sample, censored late."""
    return quiet_fit(blank(truth), ss.simulate(truth, n, ss.observe_right_censor(300), rng=1))


def best_by_search(sf, planned, failure):
    """The best age, its cost and its saving, by quadrature and a general minimiser."""

    def cost(age):
        return (failure - (failure - planned) * sf(age)) / integrate.quad(sf, 0, age)[0]

    best = optimize.minimize_scalar(cost, bounds=(1, 150), method="bounded")
    return best.x, best.fun, 1 - best.fun * integrate.quad(sf, 0, np.inf)[0] / failure


@cache
def station():
    """Two pumps in parallel, in series with a valve that feels a load and has two suppliers."""
    valve = ss.AcceleratedLife(W(3, 150), {"load": -0.4, "supplier": {"A": 0, "B": 0.3}})
    pumps = ss.Parallel({"p": W(2, 60), "q": ss.LogNormal(4.2, 0.5)})
    truth = ss.Series({"pumps": pumps, "valve": valve})
    covariates = {"load": np.resize([0.0, 1.0, 2.0], 400), "supplier": np.resize(["A", "B"], 400)}
    return quiet_fit(blank(truth), ss.simulate(truth, 400, rng=1, covariates=covariates))


@pytest.mark.parametrize("component", [None, "pumps", "valve"])
def test_the_best_age_against_a_search(component):
    fit, at = station(), {"load": 1.0, "supplier": "B"}
    p, q, valve = fit.model.components.values()
    curves = {"pumps": lambda t: 1 - p.cdf(t) * q.cdf(t), "valve": lambda t: valve.sf(t, **at)}
    curves[None] = lambda t: curves["pumps"](t) * curves["valve"](t)
    found = fit.replacement_age(2, 9, component, **at).iloc[0]
    expected = best_by_search(curves[component], 2, 9)
    assert_allclose(found[["estimate", "cost_rate", "saving"]], expected, rtol=2e-4)
    assert found["lower"] < found["estimate"] < found["upper"] < np.inf


def test_profile_bounds_are_the_extremes_over_the_likelihood_region():
    lives = W(2.5, 100).rvs(30, rng=1)
    fit = ss.fit(W(), lives)

    def best_age(w):
        shape, scale = np.exp(w)
        return best_by_search(lambda t: np.exp(-((t / scale) ** shape)), 1, 5)[0]

    def slack(w):
        loglik = stats.weibull_min.logpdf(lives, np.exp(w[0]), scale=np.exp(w[1])).sum()
        return loglik - fit.loglik + stats.chi2.ppf(0.95, 1) / 2

    centre = np.log(fit.params.to_numpy())
    ages = []
    for angle in np.linspace(0, 2 * np.pi, 90):
        way = np.array([2 * np.cos(angle), np.sin(angle)])
        reach = optimize.brentq(lambda r, way=way: slack(centre + r * way), 0, 0.6)
        ages.append(best_age(centre + reach * way))
    found = fit.replacement_age(1, 5, method="profile").iloc[0]
    assert_allclose(found[["lower", "upper"]], [min(ages), max(ages)], rtol=2e-3)


@pytest.mark.parametrize(
    "truth", [W(0.6, 100), ss.Exponential(0.01), ss.LogNormal(4, 1.2)], ids=repr
)
def test_a_hazard_that_does_not_rise_runs_to_failure(truth):
    fit = sample_fit(truth, 200)
    table = fit.replacement_age(planned=1, failure=5)
    assert (table[AGES] == np.inf).all(axis=None) and table["saving"].item() == 0
    assert_allclose(table["cost_rate"], 5 / fit.model.mean())
    assert "Run to failure" in repr(table)


def test_other_reasons_to_run_to_failure():
    assert sample_fit(W(3, 100)).replacement_age(5, 5)["estimate"].item() == np.inf
    defective = sample_fit(ss.LimitedFailing(W(3, 10), 0.3), 100).replacement_age(1, 5)
    assert defective["estimate"].item() == np.inf and "infinite" in repr(defective)


@pytest.mark.parametrize("shape", [0.95, 1.15])
def test_a_shape_near_one_leaves_both_policies_open(shape):
    fit = sample_fit(W(shape, 100))
    found = fit.replacement_age(1, 5).iloc[0]
    assert 0 < found["lower"] < np.inf == found["upper"]
    assert (found["estimate"] < np.inf) == (fit.params["shape"] > 1)


def test_a_part_that_never_failed_has_no_best_age():
    model = ss.Series({"seal": W(), "bearing": W()})
    fit = quiet_fit(model, pd.read_csv(DATA / "faults" / "never_failed.csv"))
    assert_allclose(fit.replacement_age(1, 5, "bearing")[AGES].iloc[0], [np.nan, 0, np.inf])


def test_a_posterior_bounds_the_best_age_by_its_draws():
    posterior = ss.posterior(W(), W(3, 100).rvs(40, rng=1), draws=1000, rng=1)
    x = np.linspace(0, 1.5, 1501)[:, None]
    sf = np.exp(-(x ** posterior.draws["shape"].to_numpy()))
    cost = (5 - 4 * sf[1:]) / integrate.cumulative_trapezoid(sf, x, axis=0)
    ages = x[1 + cost.argmin(axis=0), 0] * posterior.draws["scale"]
    found = posterior.replacement_age(1, 5)[AGES].iloc[0]
    assert_allclose(found, np.quantile(ages, [0.5, 0.025, 0.975]), rtol=5e-3)


def test_an_acceleration_factor_is_that_of_its_coefficient():
    fit = station()
    found = fit.acceleration_factor({"load": 0}, {"load": 3}, "valve", p=[0.1, 0.5], supplier="A")
    coefficient = fit.summary().loc["valve.load", ["estimate", "upper", "lower"]]
    assert_allclose(found, np.tile(np.exp(-3 * coefficient), (2, 1)), rtol=1e-6)
    use, test = {"load": 0, "supplier": "B"}, {"load": 3, "supplier": "A"}
    lives = fit.model.ppf(0.1, **use) / fit.model.ppf(0.1, **test)
    assert_allclose(fit.acceleration_factor(use, test)["estimate"], lives, rtol=1e-8)


def test_the_published_accelerated_test():
    path = ROOT.parent / "shared" / "public" / "devicea.csv"
    if not path.exists():
        pytest.skip("the published data sets are not here")
    fit = ss.fit(ss.AcceleratedLife(ss.LogNormal(), [ss.arrhenius("celsius")]), pd.read_csv(path))
    assert_allclose(fit.b_life(0.1, celsius=10).iloc[0], [60535.7, 25583, 143242], rtol=1e-5)
    found = fit.acceleration_factor({"celsius": 10}, {"celsius": 80}, method="profile").iloc[0]
    energy = [0.62788, *fit.confint(method="profile").loc["celsius"]]
    assert_allclose(
        np.log(found), np.multiply(energy, 11604.518 / 283.15 - 11604.518 / 353.15), 1e-4
    )


def test_predictions_given_an_age():
    fit, at = station(), {"load": 1.0, "supplier": "B"}
    model = fit.model
    reached = model.sf(50, **at)
    found = [
        fit.reliability(80, given=50, **at),
        fit.b_life(0.1, given=50, **at),
        fit.mttf(given=50, **at),
    ]
    expected = [
        model.sf(80, **at) / reached,
        model.ppf(1 - 0.9 * reached, **at),
        50 + integrate.quad(lambda t: model.sf(t, **at), 50, 1000)[0] / reached,
    ]
    assert_allclose(pd.concat(found)["estimate"], expected, rtol=1e-7)
    table = fit.cumulative_incidence([0, 80], given=50, **at)
    by_cause = model.cumulative_incidence([50, 80], **at).diff().iloc[1] / reached
    assert_allclose(table.loc[80, "estimate"], [*by_cause, by_cause.sum()], rtol=1e-7)
    assert (table.loc[0] == 0).all(axis=None)


def test_the_figures_show_the_tables():
    chart = {"Ship month": ["Jan 2024", "Feb 2024"], "Shipped": [400, 450]}
    chart |= {"Feb 2024": [6, None], "Mar 2024": [14, 5]}
    fit = ss.fit(W(), ss.read_data(pd.DataFrame(chart), windows=True))
    _, (monthly, quarterly, cost) = plt.subplots(3)
    fit.plot_forecast(1, 3, 400, ax=monthly)
    assert [bar.get_height() for bar in monthly.patches] == [6, 19]
    assert_allclose(monthly.lines[0].get_ydata(), fit.forecast_by_period(1, 3, 400)["expected"])
    assert not fit.plot_forecast(3, 2, ax=quarterly).patches
    bearing = sample_fit(W(2.5, 100))
    curve = bearing.plot_replacement(1, 5, ax=cost).lines[0].get_ydata()
    assert_allclose(curve.min(), bearing.replacement_age(1, 5)["cost_rate"], rtol=1e-3)
    plt.close()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda fit: fit.replacement_age(0, 5, "pumps"), "`planned` is a positive"),
        (lambda fit: fit.replacement_age(1, 5), "needs the covariate"),
        (lambda fit: fit.replacement_age(1, 5, "pumps", given=3), "start new"),
        (lambda fit: fit.acceleration_factor(1, {"load": 2}), "`use` maps covariates"),
        (lambda fit: fit.acceleration_factor({"load": 1}, {"load": 2}), "covariate 'supplier'"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake(station())


def test_a_posterior_draws_the_median_cost_and_calls_its_intervals_credible():
    posterior = ss.posterior(W(), W(3, 100).rvs(40, rng=1), draws=1000, rng=1)
    ages, drawn = posterior.plot_replacement(1, 5).lines[0].get_data()
    plt.close("all")
    shape = posterior.draws["shape"].to_numpy()
    scale = posterior.draws["scale"].to_numpy()
    H = (ages[:, None] / scale) ** shape
    alive = stats.weibull_min.mean(shape, scale=scale) * stats.gamma.cdf(H, 1 / shape)
    assert_allclose(drawn, np.median((5 - 4 * np.exp(-H)) / alive, axis=1), rtol=1e-4)
    assert "95% credible intervals" in str(posterior.replacement_age(1, 5))


def test_long_period_labels_do_not_touch():
    examples = ROOT / "survsys" / "data" / "examples"
    shipments = pd.read_csv(examples / "charger_shipments.csv")
    records = ss.read_data(examples / "charger_returns.csv", shipments=shipments)
    ax = quiet_fit(W(), records).plot_forecast(1, 12)
    ax.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    plt.close("all")
    assert min(right.x0 - left.x1 for left, right in zip(boxes, boxes[1:])) > 8
