"""A program written for release c7754a1, and fits saved by it, must keep their answers.

The files in data/released come from running this file as a script with that release on the path.
Only answers that the release gets right are recorded, so there are no forecast bounds.
"""

import io
import json
import pkgutil
import tomllib
import warnings
from contextlib import redirect_stdout
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survsys as ss

FOLDER = Path(__file__).parent / "data" / "released"
PACKAGE = Path(ss.__file__).parent
W, E = ss.Weibull, ss.Exponential

# An answer's tolerance goes by the first word of its name.
OPTIMISED = 1e-5  # Another optimiser stops at a slightly different point.
TOLERANCES = {"drawn": 1e-11, "computed": 1e-7, "profile": 1e-3}


def wear_rate(t, par):
    """A hazard that rises in a straight line."""
    return par[0] + par[1] * t


def wear_total(t, par):
    """The integral of `wear_rate`."""
    return par[0] * t + par[1] * t**2 / 2


BRIDGE = [["x1", "x4"], ["x2", "x5"], ["x1", "x3", "x5"], ["x2", "x3", "x4"]]
STANDARD = ss.Series({"a": W(0.8, 150), "b": W(1.5, 120), "c": W(2, 100)})
MODELS = {
    "exponential": E(0.01),
    "weibull": W(2, 100),
    "gompertz": ss.Gompertz(0.002, 0.02),
    "log-logistic": ss.LogLogistic(3, 80),
    "log-normal": ss.LogNormal(4.4, 0.6),
    "gamma": ss.Gamma(3, 30),
    "pareto": ss.Pareto(2, 30),
    "custom": ss.FromHazard(wear_rate, {"base": 0.005, "slope": 2e-4}, wear_total),
    "custom from h": ss.FromHazard(wear_rate, {"base": 0.005, "slope": 2e-4}),
    "hazards": ss.ProportionalHazards(W(1.5, 100), {"load": 0.7}),
    "accelerated": ss.AcceleratedLife(ss.LogNormal(4.4, 0.6), {"load": -0.5}),
    "series": STANDARD,
    "shared shape": ss.Series([W(1.5, 150), W(1.5, 110)], shared=["shape"]),
    "unlike series": ss.Series(
        {"a": ss.AcceleratedLife(W(2, 150), {"load": -0.4}), "b": ss.Gamma(2, 70), "c": E(0.004)}
    ),
    "parallel": ss.Parallel([E(0.03), W(2, 70)]),
    "two of three": ss.KOutOfN([W(1.2, 130), W(2, 100), E(0.01)], k_working=2),
    "bridge": ss.Coherent([E(rate) for rate in (0.01, 0.012, 0.02, 0.008, 0.015)], BRIDGE),
    "nested": ss.Series(
        {"valve": W(1.5, 200), "pumps": ss.Parallel({"p": E(0.015), "q": W(2, 90)})}
    ),
}
LOADED = {"hazards", "accelerated", "unlike series"}
EVERY_ROW_TYPE = ss.observe_mixture(
    ss.observe_right_censor(130), ss.observe_left_censor(90), ss.observe_periodic(25, 125)
)


def uniform_load(rng, n):
    """A covariate."""
    return rng.uniform(-1, 1, n)


def blank(model):
    """The model without the values that are estimated."""
    return model.with_params({name: np.nan for name in model.params.index if name != "xm"})


def distribution(name):
    """What a model says, with no data."""
    model = MODELS[name]
    at = {"load": 0.5} if name in LOADED else {}
    covariates = {"load": uniform_load} if at else None
    for method in ("hazard", "cum_hazard", "sf", "cdf", "pdf", "logsf", "logpdf"):
        yield f"computed {method}", getattr(model, method)([40, 150], **at)
    yield "computed ppf", model.ppf([0.1, 0.9], **at)
    yield "computed mean", model.mean(**at)
    yield "drawn rvs", model.rvs(4, rng=1, **at)
    records = ss.simulate(model, 6, EVERY_ROW_TYPE, 0.3, 2, covariates=covariates, latent=True)
    yield "columns", list(records)
    for column in records:
        yield f"drawn {column}", records[column]
    if isinstance(model, ss.System):
        yield "computed causes", model.cause_probability(**at)
        yield "computed causes at an age", model.conditional_cause_probability(60, **at)
        yield "computed incidence", model.cumulative_incidence(60, **at)
        yield "computed importance", model.importance(60, kind="criticality", **at)


def estimates(fit):
    """A healthy fit's own numbers."""
    assert fit.converged and not fit.problems
    yield "names", list(fit.params.index)
    yield "summary", fit.summary()
    yield "quality", [fit.loglik, fit.aic, fit.bic, fit.nobs]


def predictions(fit, component=None, **at):
    """Predictions with Wald intervals."""
    yield f"reliability of {component}", fit.reliability([40, 90], component, **at)
    yield f"b_life of {component}", fit.b_life([0.1, 0.5], component, level=0.9, **at)
    yield f"mttf of {component}", fit.mttf(component, **at)


def analysis(name):
    """The likelihood and the fit of records with every row type."""
    model = MODELS[name]
    at = {"load": 0.5} if name in LOADED else {}
    covariates = {"load": uniform_load} if at else None
    data = ss.simulate(model, 300, EVERY_ROW_TYPE, 0.2, rng=3, covariates=covariates)
    likelihood = ss.Likelihood(model, data)
    yield "computed loglik", likelihood.loglik()
    if "custom" not in name and name != "pareto":
        yield "score", likelihood.score()
        yield "hessian", likelihood.hessian()
    fit = ss.fit(blank(model), data)
    yield from estimates(fit)
    yield from predictions(fit, **at)
    yield "forecast", fit.forecast(30)["expected"]
    yield "profile b_life", fit.b_life(0.1, method="profile", **at)
    if isinstance(model, ss.System):
        yield from predictions(fit, list(model.components)[0], **at)
        yield "diagnosis", fit.diagnose().head(12)
    if name == "nested":
        yield from predictions(fit, "pumps")


@cache
def standard_records():
    """A masked series, watched to a fixed age."""
    return ss.simulate(STANDARD, 200, ss.observe_right_censor(100), 0.3, rng=4)


def intervals():
    """Each method, side and level."""
    fit = ss.fit(blank(STANDARD), standard_records())
    yield "cov", fit.cov
    yield "wald-plain", fit.confint(0.8, "wald-plain")
    yield "one side", fit.b_life(0.1, "c", side="lower")
    yield from predictions(fit, "a|b")
    yield "profile parameters", fit.confint(method="profile")
    yield "profile reliability", fit.reliability(50, "b", method="profile", side="upper")
    yield "profile mttf", fit.mttf(method="profile")


def bootstrap(method):
    """A seed fixes the resamples."""
    fit = ss.fit(blank(STANDARD), standard_records())
    yield "parameters", fit.confint(method=method, n_boot=99, rng=5)
    yield "b_life", fit.b_life(0.1, "c", method=method, n_boot=99, rng=5)


def counts_and_entry():
    """Weighted rows, late entry, a cause column and a held parameter."""
    data = standard_records()
    rng = np.random.default_rng(6)
    causes = ["|".join(name for name in "abc" if row[name]) for _, row in data.iterrows()]
    data = data[["t", "omega"]].assign(
        cause=causes,
        count=rng.integers(1, 4, len(data)),
        entry=data["t"] * rng.choice([0, 0.3], len(data)),
    )
    fit = ss.fit(blank(STANDARD), data, fixed={"b.shape": 1.5})
    yield from estimates(fit)
    yield from predictions(fit)
    yield "forecast", fit.forecast(30)["expected"]


def comparison():
    """A shared shape against free ones."""
    shared = ss.fit(ss.Series(dict.fromkeys("abc", W()), shared=["shape"]), standard_records())
    free = ss.fit(blank(STANDARD), standard_records())
    yield "compare", ss.compare({"shared": shared, "free": free}).astype(float)
    yield "test", list(ss.likelihood_ratio_test(shared, free))


def studies():
    """Planning by simulation, and by the expected information."""
    watched = ss.observe_right_censor(100)
    study = ss.monte_carlo(STANDARD, 150, 12, watched, 0.3, rng=7)
    yield "estimates", study.estimates
    yield "se", study.se
    yield "summary", study.summary()[["true", "mean", "rmse", "mean_se", "coverage", "converged"]]
    yield "information", ss.expected_information(STANDARD, 150, watched, 0.3)
    grouped = ss.simulate(STANDARD, 8, ss.observe_exact(), ss.mask_groups([["a", "b"]]), rng=8)
    yield "drawn groups", grouped[["t", "a", "b", "c"]].astype(float)
    yield "computed w_j", [ss.w_j_exact(2, [0.5, 0.3], 0), ss.w_j_integral(0, 2, [0.5, 0.3], 0)]


def command():
    """The JSON of `survsys fit`, through the declared entry point."""
    project = tomllib.loads((PACKAGE.parent / "pyproject.toml").read_text("utf-8"))["project"]
    main = pkgutil.resolve_name(project["scripts"]["survsys"])
    with redirect_stdout(io.StringIO()) as printed:
        status = main(["fit", str(PACKAGE / "data" / "examples" / "field_returns.csv"), "--json"])
    result = json.loads(printed.getvalue())
    yield "status", [status, result["converged"], len(result["problems"])]
    yield "quality", [result[key] for key in ("loglik", "aic", "bic")]
    yield "names", list(result["params"])
    for key in ("params", "se", "lower", "upper"):
        yield key, list(result[key].values())
    for key in ("units", "failures", "masked", "in_windows", "censored"):
        yield key, result["counts"][key]


def fits_to_save():
    """The model and the records of each saved fit, by its name."""
    watched = ss.observe_right_censor(100)
    warm = ss.AcceleratedLife(W(2, 100 * np.exp(7)), {"kelvin": -0.02})
    kelvin = {"kelvin": np.tile([330.0, 350.0, 370.0], 20)}
    dated = ss.AcceleratedLife(ss.LogNormal(-500, 0.5), {"year": 0.25})
    years = {"year": np.tile([2016.0, 2017.0, 2018.0], 20)}
    pair = ss.Series({"a": W(), "b": W()})
    lone = ss.simulate(W(1.5, 100), 40, watched, rng=9)[["t", "omega"]]
    trio = ss.Series({"a": E(0.01), "b": E(0.005), "c": E(0.01)})
    last_masked = pd.DataFrame({"t": [10, 20, 35, 50, 80], "omega": "exact"})
    return {
        "healthy": (blank(STANDARD), ss.simulate(STANDARD, 80, EVERY_ROW_TYPE, 0.2, rng=9)),
        "far_origin": (blank(warm), ss.simulate(warm, 60, watched, rng=9, covariates=kelvin)),
        "calendar_year": (blank(dated), ss.simulate(dated, 60, watched, rng=9, covariates=years)),
        "never_failed": (pair, lone.assign(cause=np.where(lone["omega"] == "exact", "a", ""))),
        "spike": (pair, last_masked.assign(cause=["a", "a", "a", "a", "b"])),
        "masked_together": (
            blank(trio),
            ss.simulate(trio, 50, watched, ss.mask_groups([["a", "b"]]), rng=9),
        ),
        "custom": (blank(MODELS["custom"]), ss.simulate(MODELS["custom"], 80, watched, rng=9)),
    }


def saved(name):
    """What a fit in format 1 says when it is opened."""
    with warnings.catch_warnings(action="ignore", category=ss.FitWarning):
        fit = ss.load(FOLDER / f"{name}.json", MODELS["custom"] if name == "custom" else None)
    yield "kinds", [problem.kind for problem in fit.problems]
    yield "state", [fit.converged, fit.nobs]
    yield "params", fit.params
    yield "se", fit.se
    if name != "spike":
        yield "loglik", fit.loglik
    if name in ("healthy", "far_origin", "custom"):
        at = {"kelvin": 340} if name == "far_origin" else {}
        yield from predictions(fit, **at)
        yield "profile parameters", fit.confint(method="profile")
        yield "forecast", fit.forecast(30)["expected"]
    if name in ("never_failed", "spike", "masked_together"):
        yield from predictions(fit, "a|b" if name == "masked_together" else "a")
    if name == "healthy":
        yield "diagnosis", fit.diagnose().head(12)


SAVED = "healthy far_origin calendar_year never_failed spike masked_together custom".split()
PROGRAM = {
    **{f"model: {name}": partial(distribution, name) for name in MODELS},
    **{f"fit: {name}": partial(analysis, name) for name in MODELS},
    **{f"saved: {name}": partial(saved, name) for name in SAVED},
    **{method: partial(bootstrap, method) for method in ("bootstrap", "case-bootstrap")},
    **{step.__name__: step for step in (intervals, counts_and_entry, comparison, studies, command)},
}


def answers_of(step):
    """One step's answers, as plain lists."""
    return {name: np.asarray(value).tolist() for name, value in PROGRAM[step]()}


@pytest.mark.parametrize("step", PROGRAM)
def test_the_answers_are_those_of_the_release(step):
    recorded = json.loads((FOLDER / "answers.json").read_text("utf-8"))[step]
    found = answers_of(step)
    assert list(found) == list(recorded)
    for name, expected in recorded.items():
        if np.asarray(expected).dtype.kind == "f":
            tolerance = TOLERANCES.get(name.split()[0], OPTIMISED)
            rounding = 1e-14 * np.max(np.abs(expected), where=np.isfinite(expected), initial=0)
            assert_allclose(found[name], expected, tolerance, rounding, err_msg=name)
        else:
            assert found[name] == expected, name


def record():
    """Write the saved fits and the answers, with whichever survsys is on the path."""
    for name, (model, data) in fits_to_save().items():
        with warnings.catch_warnings(action="ignore", category=ss.FitWarning):
            ss.fit(model, data).save(FOLDER / f"{name}.json")
    lines = [f"{json.dumps(step)}: {json.dumps(answers_of(step))}" for step in PROGRAM]
    (FOLDER / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    record()
