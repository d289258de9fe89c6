"""The numbers in the figures, against independent answers."""

import warnings

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, ROOT, quiet_fit
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import optimize, stats

import survsys as ss

W = ss.Weibull
PAIR = ss.Series({"a": W(0.9, 150), "b": W(2.5, 100)})
PUBLIC = ROOT.parent / "shared" / "public"


def drawn(plot, *args, **kwargs):
    """The curves of a figure by their labels, each as x and y."""
    ax = plot(*args, ax=Figure().subplots(), **kwargs)
    return {line.get_label(): np.array(line.get_data(), dtype=float) for line in ax.lines}


def public(name):
    if not (PUBLIC / name).exists():
        pytest.skip("The published data are not here.")
    return PUBLIC / name


def product_limit(entry, t, deaths):
    """The ages with deaths, and the product-limit estimate at half of each step."""
    ages = np.unique(t[deaths > 0])
    S = np.cumprod([1 - deaths[t == u].sum() / ((entry < u) & (t >= u)).sum() for u in ages])
    return ages, (S + np.append(1, S[:-1])) / 2


def assert_points(points, ages, S):
    shown = np.searchsorted(ages, points[0] * (1 - 1e-12))
    assert len(shown) > 0.6 * len(ages)
    assert_allclose(points, [ages[shown], np.log(-np.log(S[shown]))], rtol=1e-7)


def test_kaplan_meier_is_scipys():
    table = ss.datasets.genfan()
    t, S = drawn(ss.fit(W(), table).plot_nonparametric)["Kaplan–Meier"]
    curve = stats.ecdf(stats.CensoredData.right_censored(table.t, table.omega == "right")).sf
    assert_allclose(S[2::2], curve.evaluate(t[2::2]))


def test_turnbull_with_entry_between_inspections_maximises_the_likelihood():
    rng = np.random.default_rng(1)
    life, entry = 6 * rng.weibull(1.5, 900), rng.choice([0, 1, 3, 5], 900)
    life, entry = life[life > entry], entry[life > entry]
    a = np.maximum(np.minimum(2 * (life // 2), 8), entry).astype(int)
    b = np.where(life < 8, 2 * (life // 2) + 2, np.nan)
    omega = np.where(life < 8, "interval", "right")
    table = pd.DataFrame({"t": a, "t_upper": b, "omega": omega, "entry": entry})

    def survival(hazards):
        return np.append(np.exp(-np.cumsum([0, *hazards])), 0)

    def cost(hazards):
        S = survival(hazards)
        return -np.log((S[a] - S[np.nan_to_num(b, nan=9).astype(int)]) / S[entry]).sum()

    best = optimize.minimize(cost, np.full(8, 0.2), bounds=[(1e-9, 5)] * 8, tol=1e-13)
    t, S = drawn(ss.fit(W(), table).plot_nonparametric)["Turnbull"]
    seen = [0, 1, 2, 3, 4, 5, 6, 8]  # Nothing is known of age 7.
    assert_allclose(np.interp(seen, t, S), survival(best.x)[seen], atol=1e-5)


def test_with_late_entry_the_fit_is_conditional_too():
    rng = np.random.default_rng(2)
    life, entry = 100 * rng.weibull(2, 6000), rng.choice([60, 70, 90], 6000)
    table = pd.DataFrame({"t": life, "delta": 1, "entry": entry})[life > entry]
    fit = ss.fit(W(), table)
    curves = drawn(fit.plot_nonparametric)
    t, S = curves["fit"]
    assert_allclose(S, fit.model.sf(t) / fit.model.sf(60))
    assert np.abs(np.interp(t, *curves["Kaplan–Meier"]) - S).max() < 0.03
    t, y = drawn(fit.plot_probability)["system"]
    assert_allclose(np.exp(y), np.log(fit.model.sf(60) / fit.model.sf(t)), rtol=1e-6)


def test_a_lone_early_entrant_does_not_end_the_curve():
    table = pd.DataFrame({"t": [2, 6, 7, 8, 9], "delta": [1, 1, 1, 1, 0], "entry": [1, 5, 5, 5, 5]})
    t, S = drawn(quiet_fit(ss.Exponential(), table).plot_nonparametric)["Kaplan–Meier"]
    assert t[0] == 5
    assert_allclose(S[::2], [1, 0.75, 0.5, 0.25])


@pytest.mark.parametrize(("n", "tolerance"), [(300, 1e-9), (5000, 3e-4)])
def test_the_pooled_fit_is_the_average_in_any_order_of_rows(n, tolerance):
    x = np.random.default_rng(3).normal(size=n)
    model = ss.AcceleratedLife(W(2, 10), {"x": 0.8})
    table = ss.simulate(model, n, ss.observe_right_censor(25), rng=3, covariates={"x": x})
    fit = ss.fit(model, table)
    t, S = drawn(fit.plot_nonparametric)["fit"]
    assert_allclose(S, fit.model.sf(t[:, None], x=x).mean(axis=1), atol=tolerance)
    again = drawn(ss.fit(model, table.sort_values("t")).plot_nonparametric)["fit"]
    assert_allclose(again, [t, S], atol=1e-8)


def test_the_pool_follows_the_data_when_weak_units_enter_late():
    rng = np.random.default_rng(4)
    weak = rng.integers(2, size=20_000)
    life = np.where(weak, 5, 20) * rng.weibull(1.5, len(weak))
    table = pd.DataFrame({"t": life, "delta": 1, "entry": 1 + 4 * weak, "weak": weak})
    fit = ss.fit(ss.AcceleratedLife(W(), ["weak"]), table[table.t > table.entry])
    curves = drawn(fit.plot_nonparametric)
    t, S = curves["fit"]
    assert np.abs(np.interp(t, *curves["Kaplan–Meier"]) - S).max() < 0.015


def test_components_points_share_masked_failures():
    table = ss.simulate(PAIR, 150, ss.observe_right_censor(120), masking=0.4, rng=5)
    fit = ss.fit(PAIR, table)
    curves = drawn(fit.plot_probability)
    t = table.t.to_numpy()
    parts = fit.model.components
    named = {"a": table.a.to_numpy(), "b": table.b.to_numpy()}
    hazards = {name: part.hazard(t) * named[name] for name, part in parts.items()}
    for name, part in parts.items():
        deaths = hazards[name] / np.maximum(sum(hazards.values()), 1e-300)
        assert_points(curves[f"{name}, data"], *product_limit(0 * t, t, deaths))
        assert_allclose(np.exp(-np.exp(curves[name][1])), part.sf(curves[name][0]))


def test_only_parts_that_stop_the_system_have_points():
    model = ss.Series({"seal": W(1, 300), "fans": ss.Parallel([W(2, 80), W(1, 90)])})
    table = ss.simulate(model, 150, rng=5)
    curves = drawn(ss.fit(model, table).plot_probability)
    t = table.t.to_numpy()
    assert_points(curves["seal, data"], *product_limit(0 * t, t, table.seal.to_numpy()))
    assert not curves["fans.x1, data"].size


def test_components_points_from_windows_lie_on_the_truth():
    scheme = ss.observe_mixture(ss.observe_periodic(20, 120), ss.observe_left_censor(100))
    table = ss.simulate(PAIR, 20_000, scheme, masking=0.3, rng=6)
    curves = drawn(ss.fit(PAIR, table).plot_probability)
    for name, part in PAIR.components.items():
        t, y = curves[f"{name}, data"]
        assert len(t) == 6
        assert_allclose(np.exp(-np.exp(y)), part.sf(t), atol=0.02)


def test_bands_are_widened_by_a_part_that_never_failed():
    table = pd.read_csv(DATA / "faults" / "never_failed.csv")
    fit = quiet_fit(ss.Series({"seal": W(), "bearing": W()}), table, fixed={"bearing.shape": 6})
    ax = fit.plot_reliability(Figure().subplots())
    seal, bearing, system = (band.get_paths()[0].vertices for band in ax.collections)
    t, lowest = system[system[:, 1].argmin()]
    assert_allclose(lowest, fit.reliability(t)["lower"].item())
    assert lowest < seal[:, 1].min() and bearing[:, 1].min() < 0.99


def test_an_unidentified_split_is_not_drawn():
    model = ss.Series({name: ss.Exponential(0.01) for name in "abc"})
    table = ss.simulate(model, 200, rng=7)
    table["a"] = table["b"] = ~table.c
    fit = quiet_fit(model, table)
    curves = drawn(fit.plot_causes)
    assert np.isnan(curves["a (not determined)"][1]).all()
    assert_allclose(curves["c"][1], table.c.mean(), rtol=1e-6)
    paper = drawn(fit.plot_probability)
    assert not paper["a, data"].size and paper["c, data"].size
    assert "do not settle" in fit.plot_causes(Figure().subplots()).get_title("left")


def test_factors_have_a_default_level_and_a_place_each(tmp_path):
    table = pd.read_csv(DATA / "faults" / "suppliers.csv")
    table["count"] = np.where(table.supplier == "B", 2, 1)
    fit = ss.fit(ss.AcceleratedLife(W(), ["supplier"]), table)
    for level, given in [("B", {}), ("C", {"supplier": "C"})]:
        t, S = drawn(fit.plot_reliability, **given)["system"]
        assert_allclose(S, fit.model.sf(t, supplier=level))
    medians = drawn(fit.plot_life_stress)["B50 life"][1]
    assert_allclose(medians, fit.model.ppf(0.5, supplier=list("ABC")))
    fit.report(tmp_path / "report.html")
    assert "supplier = B" in (tmp_path / "report.html").read_text("utf-8")


def test_life_stress_reaches_the_published_life_in_use():
    model = ss.AcceleratedLife(ss.LogNormal(), [ss.arrhenius("celsius")])
    ax = ss.fit(model, pd.read_csv(public("devicea.csv"))).plot_life_stress(ax=Figure().subplots())
    celsius, life = ax.lines[0].get_data()
    assert_allclose([celsius[0], life[0]], [10, 60535.7], rtol=1e-5)
    band = ax.collections[0].get_paths()[0].vertices
    assert_allclose(np.unique(band[band[:, 0] == 10, 1]), [25583, 143242], rtol=1e-3)
    x, y = ax.transData.transform(np.column_stack([celsius, life])).T
    assert_allclose(np.corrcoef(x, y)[0, 1], -1, atol=1e-12)


def test_life_stress_of_one_component_and_its_refusals():
    seal = ss.AcceleratedLife(W(2, 5000), {ss.inverse_power("volts"): 2, "load": 0.1})
    model = ss.Series({"seal": seal, "board": ss.Exponential(0.002)})
    x = {"volts": np.repeat([4.0, 8.0], 60), "load": np.tile([0.0, 1.0], 60)}
    table = ss.simulate(model, 120, rng=8, covariates=x)
    fit = ss.fit(model, table)
    curves = drawn(fit.plot_life_stress, component="seal", p=0.2, volts=2, load=1)
    volts, life = curves["B20 life"]
    assert volts[0] == 2
    assert_allclose(life, fit.model.components["seal"].ppf(0.2, volts=volts, load=1))
    assert_allclose(np.sort(curves["failed"][1]), np.sort(table.t[table.seal]))
    with pytest.raises(ValueError, match="depends on a covariate"):
        fit.plot_life_stress(component="board")
    with pytest.raises(ValueError, match="Did you mean 'volts'"):
        fit.plot_life_stress("volt")


def test_mean_cumulative_of_valve_seats():
    log = pd.read_csv(public("valveseat.csv"))
    fit = ss.fit(W(), ss.read_log(public("valveseat.csv"), replaced=False))
    curves = drawn(fit.plot_mean_cumulative)
    t, count = curves["fit"]
    assert_allclose(count, (t / 553.643) ** 1.399579, rtol=1e-5)
    ends, failures = log.groupby("unit").t.max(), log.t[log.omega == "exact"]
    t, count = curves["observed"]
    nelson = [sum(1 / (ends >= u).sum() for u in failures if u <= age) for age in t]
    assert_allclose(count, nelson)


def test_repaired_parts_are_drawn_at_their_own_ages():
    table = pd.read_csv(DATA / "reference" / "maintenance_spells.csv")
    fit = ss.fit(ss.Series([W()] * 3), table)
    blame = fit.diagnose().reindex(table.index).fillna(0)
    paper, counts = drawn(fit.plot_probability), drawn(fit.plot_mean_cumulative)
    for name, part in fit.model.components.items():
        installed = table[f"{name}.installed"].to_numpy()
        entry, age = table.entry.to_numpy() - installed, table.t.to_numpy() - installed
        assert_points(paper[f"{name}, data"], *product_limit(entry, age, blame[name].to_numpy()))
        t, count = counts[name]
        edges = np.unique([*t, *table.t, 0])
        watched = (table.entry.to_numpy() < edges[1:, None]) & (
            table.t.to_numpy() >= edges[1:, None]
        )
        H = -np.log(part.sf(np.maximum(edges[:, None] - installed, 0)))
        by_hand = np.cumsum((np.diff(H, axis=0) * watched).sum(axis=1) / watched.sum(axis=1))
        assert_allclose(count[1:], np.interp(t[1:], edges[1:], by_hand))
    t, S = drawn(fit.plot_nonparametric)["fit"]
    assert_allclose(S, fit.model.sf(t))


def test_inspected_parts_are_not_covariates():
    table = pd.read_csv(DATA / "reference" / "inspected_2_of_3.csv")
    fit = ss.fit(ss.KOutOfN([W()] * 3, k_failed=2), table)
    for plot, label in [(fit.plot_nonparametric, "fit"), (fit.plot_reliability, "system")]:
        t, S = drawn(plot)[label]
        assert_allclose(S, fit.model.sf(t))
    t, y = drawn(fit.plot_probability)["x1"]
    assert_allclose(np.exp(-np.exp(y)), fit.model.components["x1"].sf(t))


def test_counts_need_ages():
    with pytest.raises(ValueError, match="only to a window"):
        ss.fit(W(), ss.datasets.cracks()).plot_mean_cumulative()


def test_drawing_leaves_settings_alone_and_warns_of_nothing():
    fit = ss.fit(PAIR, ss.simulate(PAIR, 60, masking=0.3, rng=9))
    plots = [fit.plot_reliability, fit.plot_hazard, fit.plot_causes, fit.plot_probability]
    with warnings.catch_warnings(action="error"):
        before = dict(mpl.rcParams.copy()), list(warnings.filters)
        for plot in [*plots, fit.plot_nonparametric, fit.plot_mean_cumulative]:
            plot(Figure().subplots()).figure.draw_without_rendering()
        assert (dict(mpl.rcParams.copy()), warnings.filters) == before
