"""Data with answers that were computed elsewhere."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, kinds, quiet_fit
from numpy.testing import assert_allclose

import survsys as ss

ENTRIES = json.loads((DATA / "reference" / "expected.json").read_text())
UNITS = [1, 1e-6, 1e9]


def model_of(entry):
    parts = [getattr(ss, family)() for family in entry["components"]]
    return (
        getattr(ss, entry["structure"])(parts, shared=entry.get("shared"))
        if entry["structure"]
        else parts[0]
    )


def hard_case(name, unit):
    data = pd.read_csv(DATA / "hard-cases" / f"{name}.csv")
    return data.assign(t=data.t * unit, t_upper=data.t_upper * unit)


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry["file"])
def test_reference(entry):
    model, data = model_of(entry), pd.read_csv(DATA / "reference" / entry["file"])
    likelihood = ss.Likelihood(model, data)
    for at in entry.get("at", []):
        assert_allclose(likelihood.loglik(at["params"]), at["loglik"], rtol=0, atol=1e-6)
        assert_allclose(likelihood.score(at["params"]), at["score"], rtol=1e-5)
    if "mle" in entry:
        fit, mle = quiet_fit(model, data), entry["mle"]
        assert fit.converged and kinds(fit) == ["interchangeable"] * (
            entry["structure"] == "Parallel"
        )
        assert_allclose(fit.loglik, mle["loglik"], rtol=0, atol=1e-6)
        assert_allclose(fit.params, mle["params"], rtol=1e-5)
        if "se" in mle:
            assert_allclose(fit.se, mle["se"], rtol=1e-3)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    ("name", "model", "params", "loglik"),
    [
        ("decade_intervals", ss.Weibull(), (0.653056, 73.3931), -3.715218),
        ("five_failures_in_1588", ss.Weibull(), (1.942711, 1351.694), -54.056679),
        ("four_row_types", ss.Weibull(), (1.582099, 9.43979), -53.723941),
        ("huge_scale", ss.Weibull(), (0.200166, 9.4757e13), -303.031625),
        ("interval_from_zero", ss.Weibull(), (1.701173, 6.12298), -28.128103),
        (
            "interval_from_zero",
            ss.LogNormal(),
            (1.459588, 0.807444),
            -29.804438,
        ),  # The sixth decimal is from scipy.
    ],
)
def test_hard_cases(name, model, params, loglik, unit):
    data = hard_case(name, unit)
    fit = ss.fit(model, data)
    in_original_units = (
        fit.params / [1, unit] if isinstance(model, ss.Weibull) else fit.params - [np.log(unit), 0]
    )
    assert fit.converged
    assert_allclose(in_original_units, params, rtol=1e-5)
    assert_allclose(
        fit.loglik + data["count"][data.omega == "exact"].sum() * np.log(unit),
        loglik,
        rtol=0,
        atol=1e-6,
    )


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    "family", [ss.Weibull, ss.LogNormal, ss.LogLogistic, ss.Gamma, ss.Gompertz]
)
@pytest.mark.parametrize("name", ["one_failure_last", "all_tied"])
def test_no_finite_maximum(name, family, unit):
    with pytest.warns(ss.FitWarning, match="No finite maximum .* spike"):
        fit = ss.fit(family(), hard_case(name, unit))
    assert not fit.converged and np.isinf(fit.se).all()


def test_bounds_with_five_failures():
    fit = ss.fit(ss.Weibull(), hard_case("five_failures_in_1588", 1))
    estimate, lower, upper = fit.reliability(720).iloc[0]
    assert_allclose([estimate, upper], [0.745159, 0.994546], rtol=0, atol=1e-6)
    assert_allclose(lower, 1.35e-7, rtol=4e-3)


def test_common_against_separate_shapes():
    data = pd.read_csv(DATA / "reference" / "weibull3_compare.csv")
    common, separate = (
        ss.fit(ss.Series([ss.Weibull()] * 3, shared=shared), data) for shared in ("shape", None)
    )
    test = ss.likelihood_ratio_test(common, separate)
    assert (round(test.statistic, 2), test.df) == (162.37, 2)
    assert_allclose(test.pvalue, np.exp(-test.statistic / 2), rtol=1e-9)
    table = ss.compare({"common": common, "separate": separate})
    assert_allclose(table.aic, [8 + 2 * 4451.2757878, 12 + 2 * 4370.09065535])
    assert_allclose(table.bic - table.aic, np.array([4, 6]) * (np.log(800) - 2))


@pytest.mark.parametrize(
    ("name", "model", "params", "loglik"),
    [  # From survreg in R's survival 3.5-3, one cause at a time for mgus2.
        ("genfan", ss.Weibull(), [1.05844585, np.exp(10.17720426)], -135.1527199),
        ("cracks", ss.Weibull(), [1.484767544, np.exp(7.687999064)], -309.6311809),
        (
            "imotor",
            ss.AcceleratedLife(ss.Weibull(), ["temp"]),
            [2.991099047, np.exp(16.31851938), -0.04530705348],
            -147.3650612,
        ),
        (
            "mgus2",
            ss.Series({"progression": ss.Weibull(), "death": ss.Weibull()}),
            [1.184898997, np.exp(6.691136482), 0.8634869992, np.exp(5.045485525)],
            -920.7529489 - 5159.10174,
        ),
    ],
)
def test_datasets_agree_with_r(name, model, params, loglik):
    fit = ss.fit(model, getattr(ss.datasets, name)())
    assert_allclose(fit.params, params, rtol=1e-6)
    assert_allclose(fit.loglik, loglik, rtol=0, atol=1e-5)
