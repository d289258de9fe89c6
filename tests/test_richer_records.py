"""Teardowns, biased reports, inspected parts and repairs, against brute force and known answers."""

from functools import cache

import numdifftools as nd
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, ROOT, assert_derivatives, blank, quiet_fit
from numpy.testing import assert_allclose
from richer_brute_force import RicherBruteForce
from scipy import stats

import survsys as ss

W = ss.Weibull
PUBLIC = ROOT.parent / "shared" / "public"
SERIES = ("k", 3, [0, 1, 2])
BRIDGE = [[0, 3], [1, 4], [0, 2, 4], [1, 2, 3]]
STANDARD = [0.8, 150, 1.5, 120, 2, 100]
WEIBULLS = {name: ("Weibull", STANDARD[2 * j : 2 * j + 2]) for j, name in enumerate("abc")}
SOUND_ROWS = [{"t": t, "omega": "exact", "cause": cause} for t, cause in enumerate("abcabc", 1)]
# A third parameter is the effect of the covariate `load`.
UNLIKE = {
    "a": ("Weibull", [0.9, 160, -0.4]),
    "b": ("LogNormal", [4.7, 0.7]),
    "c": ("LogLogistic", [2.5, 130, 0.3]),
    "d": ("Exponential", [0.008]),
    "e": ("Weibull", [2, 110]),
}
# For each structure: its size, its tree for brute force, and how to make it of named parts.
STRUCTURES = {
    "series": (3, SERIES, ss.Series),
    "parallel": (3, ("k", 1, [0, 1, 2]), ss.Parallel),
    "two of three": (3, ("k", 2, [0, 1, 2]), lambda parts: ss.KOutOfN(parts, k_working=2)),
    "three of five": (5, ("k", 3, range(5)), lambda parts: ss.KOutOfN(parts, k_working=3)),
    "bridge": (
        5,
        ("paths", BRIDGE, range(5)),
        lambda parts: ss.Coherent(parts, [["abcde"[j] for j in path] for path in BRIDGE]),
    ),
    "nested": (
        3,
        ("k", 2, [0, ("k", 1, [1, 2])]),
        lambda parts: ss.Series({"a": parts.pop("a"), "pair": ss.Parallel(parts)}),
    ),
}


class System:
    """One of the structures, both as a survsys model and for brute force."""

    def __init__(self, structure, components=UNLIKE):
        size, self.tree, build = STRUCTURES[structure]
        self.components = dict(list(components.items())[:size])
        self.model = build({name: lifetime(*part) for name, part in self.components.items()})
        self.names = list(self.model.components)

    def brute(self, par=None, masking=None):
        """The oracle at the true values, or at the first values of `par`."""
        values = iter(self.model.params if par is None else par)
        parts = [(family, [next(values) for _ in own]) for family, own in self.components.values()]
        return RicherBruteForce(self.tree, dict(zip(self.names, parts)), masking)

    def biased_masking(self):
        """P(set | cause) for each component alone, the first two together, and all of them."""
        rng = np.random.default_rng(1)
        sets = [*self.names, "|".join(self.names[:2]), "|".join(self.names)]
        members = np.array([np.isin(self.names, names.split("|")) for names in sets])
        weights = members * rng.uniform(0.2, 1, members.shape)
        return pd.DataFrame(weights / weights.sum(axis=0), sets, self.names)

    def units(self, n, rng, windows=False):
        """Simulated units with their true lives, a covariate, counts, late entry and no reports."""
        stop = round(float(self.model.ppf(0.75, **self.at_rest())))
        schemes = [ss.observe_right_censor(stop)]
        if windows:
            schemes += [ss.observe_periodic(stop / 4, stop), ss.observe_left_censor(stop / 2)]
        loads = {name: rng.uniform(-1, 1, n) for name in self.at_rest()}
        scheme = ss.observe_mixture(*schemes)
        data = ss.simulate(self.model, n, scheme, rng=rng, covariates=loads, latent=True)
        entry = rng.choice([0, stop / 10], n)
        data = data.drop(columns=self.names).assign(count=rng.integers(1, 4, n), entry=entry)
        return data[data["true_t"] > entry]

    def at_rest(self):
        """The covariate at zero, if the model has it."""
        return {"load": 0.0} if "a.load" in self.model.params else {}


def lifetime(family, par):
    """A family, accelerated by `load` if there is a third parameter."""
    base = getattr(ss, family)(*par[:2])
    return ss.AcceleratedLife(base, {"load": par[2]}) if len(par) > 2 else base


def observable(data):
    """The records without the simulation's truth."""
    return data.loc[:, ~data.columns.str.match("true_|life_")]


def reference(name):
    """One of the simulated tables in data/reference."""
    return pd.read_csv(DATA / "reference" / f"{name}.csv")


def reported(data, masking, rng, opened=0.4):
    """The records with reports drawn from `masking`, and teardowns of a share of the failures."""
    failed = data["omega"] != "right"
    reports = [rng.choice(masking.index, p=masking[cause]) for cause in data["true_cause"]]
    confirmed = data["true_cause"].where(failed & (rng.random(len(data)) < opened))
    causes = pd.Series(reports, data.index).where(failed)
    return data.assign(**{"cause": causes, "cause.confirmed": confirmed})


def inspected(data, names, rng):
    """The records with what two inspections, and for some a last look, found of some parts."""
    data = data.copy()
    end = np.where(data["omega"] == "right", data["t"], data["true_t"])
    for name in names:
        life = data[f"life_{name}"].to_numpy()
        looks = end * np.vstack([rng.random((2, len(data))), np.ones(len(data))])
        looks[rng.random(looks.shape) < 0.4] = np.nan
        looks[2, data["omega"].isin(["left", "interval"])] = np.nan
        data[f"{name}.ok_at"] = np.fmax.reduce(np.where(looks < life, looks, np.nan))
        data[f"{name}.dead_at"] = np.fmin.reduce(np.where(looks >= life, looks, np.nan))
    return data


def spells(system, n, rng, end=200.0):
    """Histories of a series: candidates are replaced at each failure, and one part by plan."""
    names = np.array(system.names)
    parts = system.brute().parts
    rows = []
    for unit in range(n):
        load = rng.uniform(-1, 1)
        lives = np.array(
            [
                dist.rvs(*args, size=40, random_state=rng) * np.exp(effect * load)
                for dist, args, effect in parts
            ]
        )
        installed = np.zeros(len(names))
        due = lives[:, 0]
        stops = [rng.uniform(0, end), end]
        entry = 0.0
        for fresh in lives.T[1:]:
            t = min(due.min(), stops[0])
            row = {"unit.id": f"U{unit}", "entry": entry, "t": t, "load": load, "omega": "right"}
            row |= {f"{name}.installed": age for name, age in zip(names, installed)}
            if t == stops[0]:
                stops.pop(0)
                replaced = names == names[-1]
            else:
                replaced = (due == t) | (rng.random(len(names)) < 0.2)
                row |= {"omega": "exact", "cause": "|".join(names[replaced])}
            rows.append(row)
            if not stops:
                break
            installed = np.where(replaced, t, installed)
            due = np.where(replaced, t + fresh, due)
            entry = t
    return pd.DataFrame(rows)


def assert_likelihood(system, data, **masking):
    """The value against brute force, away from the truth, and the derivatives."""
    likelihood = ss.Likelihood(system.model, observable(data), **masking)
    par = system.model.params.to_numpy()
    par = par * np.linspace(0.95, 1.05, len(par))
    assert_allclose(likelihood.loglik(par), system.brute(par, **masking).loglik(data), rtol=1e-8)
    assert_derivatives(likelihood, par)


def assert_diagnosis(fit, brute, data):
    """The first failures' diagnoses."""
    failures = data[data["omega"] != "right"].head(25)
    weights = np.array([brute.by_cause(row) for row in failures.to_dict("records")])
    expected = weights / weights.sum(axis=1, keepdims=True)
    assert_allclose(fit.diagnose().loc[failures.index], expected, rtol=1e-6, atol=1e-12)


def assert_recovered(fit, truth):
    """The estimates are within the 99.9% confidence ellipsoid."""
    names = truth.params.index
    error = fit.params[names] - truth.params
    distance = error @ np.linalg.solve(fit.cov.loc[names, names], error)
    assert fit.converged and distance < stats.chi2.ppf(0.999, len(names))


def assert_refused(model, rows, **options):
    """The last of the rows is refused, under its own label."""
    data = pd.DataFrame(rows, index=range(778 - len(rows), 778))
    with pytest.raises(ss.DataError, match=r"\b777\b"):
        ss.fit(model, data, **options)


# The oracle itself


def test_the_oracle_gives_the_reference_values():
    parts = dict(zip(["x1", "x2", "x3"], WEIBULLS.values()))
    found = RicherBruteForce(("k", 2, [0, 1, 2]), parts).loglik(reference("inspected_2_of_3"))
    assert_allclose(found, -387.898921, rtol=0, atol=1e-6)
    found = RicherBruteForce(SERIES, parts).loglik(reference("maintenance_spells"))
    assert_allclose(found, -2015.098484, rtol=0, atol=1e-6)


def test_the_oracle_integrates_to_the_fall_in_survival():
    rng = np.random.default_rng(1)
    voter = System("two of three")
    series = System("series")
    tables = {
        voter: inspected(voter.units(40, rng), voter.names, rng),
        series: spells(series, 4, rng),
    }
    for system, data in tables.items():
        brute = system.brute()
        for row in data[data["omega"] == "right"].to_dict("records"):
            start = row["entry"] if system is series else row["t"]
            fall = brute.survival(start, row) - brute.survival(start + 30, row)
            assert_allclose(brute.window(start, start + 30, row).sum(), fall, rtol=1e-10)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_oracle_agrees_on_plain_records(structure):
    system = System(structure)
    rng = np.random.default_rng(1)
    data = reported(system.units(30, rng, windows=True), system.biased_masking(), rng)
    assert_likelihood(system, data.drop(columns="cause.confirmed"))


# Teardowns, and masking that depends on the cause


@pytest.mark.parametrize("known", [False, True], ids=["C2", "known masking"])
@pytest.mark.parametrize("structure", ["series", "two of three", "nested", "bridge"])
def test_the_likelihood_of_teardowns(structure, known):
    system = System(structure)
    rng = np.random.default_rng(2)
    masking = system.biased_masking()
    data = reported(system.units(40, rng, windows=True), masking, rng)
    partly = (data["cause"] == masking.index[-1]) & data["true_cause"].isin(system.names[1:3])
    data.loc[partly, "cause.confirmed"] = "|".join(system.names[1:3])
    assert_likelihood(system, data, masking=masking if known else None)


def test_known_masking_needs_no_teardowns_and_goes_by_its_labels():
    system = System("series", WEIBULLS)
    rng = np.random.default_rng(3)
    masking = system.biased_masking()
    data = reported(system.units(40, rng), masking, rng).drop(columns="cause.confirmed")
    assert_likelihood(system, data, masking=masking.iloc[::-1, ::-1])


def teardown_loglik(x, data):
    """The log-likelihood of teardown.csv, from six Weibull parameters and five probabilities."""
    shape, scale = np.reshape(x[:6], (3, 2, 1)).transpose(1, 0, 2)
    pair_a, pair_b, all_a, all_b, all_c = x[6:]
    masking = pd.DataFrame(
        [*np.diag([1 - pair_a - all_a, 1 - pair_b - all_b, 1 - all_c]), [pair_a, pair_b, 0], x[8:]],
        index=["a", "b", "c", "a|b", "a|b|c"],
    )
    H = (data["t"].to_numpy() / scale) ** shape
    failed = (data["omega"] == "exact").to_numpy()
    found = data["cause.confirmed"].fillna("").to_numpy()[failed]
    possible = (found == "") | (found == np.array([["a"], ["b"], ["c"]]))
    weights = masking.loc[data["cause"][failed]].to_numpy().T * possible
    hazards = (shape * H / data["t"].to_numpy())[:, failed]
    return np.log((weights * hazards).sum(axis=0)).sum() - H.sum()


@cache
def teardown_fit():
    """The fit of teardown.csv with its masking estimated."""
    return ss.fit(ss.Series(dict.fromkeys("abc", W())), reference("teardown"), masking="estimated")


def test_the_answers_for_the_teardown_table():
    fit = teardown_fit()
    expected = [0.926176, 156.2426, 2.213929, 116.8252, 1.526074, 132.4106]
    assert_allclose(fit.params.iloc[:6], expected, rtol=1e-5)
    assert_allclose(fit.loglik, -8957.305450, rtol=0, atol=1e-6)
    assert_allclose(fit.masking.loc["a|b", list("abc")], [0.688197, 0.225003, 0], rtol=1e-5)
    assert_allclose(fit.params["P(a|b given a)"], 0.688197, rtol=1e-5)
    assert_allclose(fit.masking.sum(), 1)
    sets = ["a", "b", "c", "a|b", "a|b|c"]
    assert sorted(fit.masking.index) == sorted(sets)
    names = {f"P({names} given {cause})" for names in sets for cause in names.split("|")}
    assert set(fit.params.index[6:]) == names
    assert_allclose(fit.aic, 2 * 11 - 2 * fit.loglik)


def test_standard_errors_allow_for_the_estimated_masking():
    fit = teardown_fit()
    data = reference("teardown")
    free = [f"P(a|b given {j})" for j in "ab"] + [f"P(a|b|c given {j})" for j in "abc"]
    names = [*fit.params.index[:6], *free]
    x = fit.params[names].to_numpy()
    assert_allclose(teardown_loglik(x, data), fit.loglik, rtol=0, atol=1e-6)
    hessian = nd.Hessian(lambda s: teardown_loglik(x * (1 + s), data), step=1e-3)(0 * x)
    assert_allclose(fit.se[names], x * np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=1e-3)


def test_teardowns_that_reject_c2_are_a_problem_and_survive_saving(tmp_path):
    model = ss.Series(dict.fromkeys("abc", W()))
    data = reference("teardown")
    assert quiet_fit(model, data).problems
    ignored = ss.fit(model, data.drop(columns="cause.confirmed"))
    assert_allclose(ignored.summary().loc["a.scale"].drop("se"), [309, 234, 407], atol=0.5)
    teardown_fit().save(tmp_path / "fit.json")
    again = ss.load(tmp_path / "fit.json")
    assert_allclose(again.summary(), teardown_fit().summary())
    assert_allclose(again.masking, teardown_fit().masking)
    assert again.masking_test().pvalue < 1e-6


@pytest.mark.parametrize("structure", ["series", "nested"])
def test_estimated_masking_is_the_joint_maximum(structure):
    """There the lifetimes' score is zero, and the masking is a fixed point of the EM algorithm."""
    system = System(structure)
    rng = np.random.default_rng(4)
    data = observable(reported(system.units(400, rng, True), system.biased_masking(), rng, 0.6))
    fit = ss.fit(blank(system.model), data, masking="estimated")
    brute = system.brute(fit.params, fit.masking)
    assert_allclose(fit.loglik, brute.loglik(data), rtol=1e-8)
    assert_diagnosis(fit, brute, data)
    size = len(system.model.params)
    score = ss.Likelihood(fit.model, data, masking=fit.masking).score()
    assert_allclose(np.asarray(score) * fit.se.iloc[:size], 0, atol=1e-4)
    failures = data[data["omega"] != "right"]
    blame = fit.diagnose().mul(failures["count"], axis=0).groupby(failures["cause"]).sum()
    assert_allclose(fit.masking.loc[blame.index], blame / blame.sum(), atol=1e-5)


def test_estimated_masking_recovers_the_truth():
    system = System("series")
    rng = np.random.default_rng(5)
    masking = system.biased_masking()
    data = observable(reported(system.units(8000, rng), masking, rng)).drop(columns="count")
    fit = ss.fit(blank(system.model), data, masking="estimated")
    assert_recovered(fit, system.model)
    assert_allclose(fit.masking.loc[masking.index], masking, atol=0.05)


def test_a_masking_probability_of_zero_spares_the_lifetimes():
    system = System("series", WEIBULLS)
    rng = np.random.default_rng(6)
    masking = pd.DataFrame(
        [[0, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 0]], ["a", "b", "c", "a|b"], list("abc")
    )
    data = reported(system.units(300, rng), masking, rng, opened=1)
    fit = quiet_fit(blank(system.model), observable(data), masking="estimated")
    plain = observable(data).drop(columns="cause").rename(columns={"cause.confirmed": "cause"})
    unmasked = ss.fit(blank(system.model), plain)
    assert_allclose(fit.masking.loc["a|b"], [1, 0, 0], atol=1e-6)
    assert_allclose(fit.summary().iloc[:6], unmasked.summary(), rtol=1e-4)


def test_masking_that_nothing_identifies_is_a_problem():
    """With constant hazards and no teardowns, a rate trades off against how it is reported."""
    truth = ss.Series({"a": ss.Exponential(0.01), "b": ss.Exponential(0.02)})
    fit = quiet_fit(blank(truth), ss.simulate(truth, 300, masking=0.4, rng=1), masking="estimated")
    assert fit.problems and (fit.se.iloc[:2] == np.inf).all()


@pytest.mark.skipif(not PUBLIC.exists(), reason="published data are not distributed with survsys")
def test_usher_and_hodgson():
    data = pd.read_csv(PUBLIC / "usher_hodgson.csv", dtype={"cause": str, "confirmed": str})
    model = ss.Series(dict.fromkeys("123", ss.Exponential()))
    masked = ss.fit(model, data.drop(columns="confirmed"))
    assert_allclose(masked.params, [0.858, 0.988, 1.113], atol=1e-3)
    opened = quiet_fit(model, data.rename(columns={"confirmed": "cause.confirmed"}))
    failures = data["confirmed"].value_counts().sort_index()
    assert_allclose(opened.params, failures / data["t"].sum(), rtol=1e-6)


@pytest.mark.parametrize(
    "row",
    [
        {"omega": "exact", "cause": "a|b", "cause.confirmed": "c"},
        {"omega": "exact", "cause": "a|b", "cause.confirmed": "gasket"},
        {"omega": "right", "cause.confirmed": "a"},
    ],
    ids=["outside the report", "no such component", "no failure"],
)
def test_an_impossible_teardown_is_refused(row):
    assert_refused(System("series", WEIBULLS).model, [*SOUND_ROWS, {"t": 9, **row}])


def test_a_report_that_known_masking_rules_out_is_refused():
    system = System("series", WEIBULLS)
    rows = [{"t": t, "omega": "exact", "cause": c} for t, c in enumerate([*"abc", "b|c"], 1)]
    assert_refused(system.model, rows, masking=system.biased_masking())


# Inspected parts


def test_the_answer_for_the_inspected_table():
    model = ss.KOutOfN([W()] * 3, k_working=2)
    likelihood = ss.Likelihood(model, reference("inspected_2_of_3"))
    assert_allclose(likelihood.loglik(STANDARD), -387.898921, rtol=0, atol=1e-6)
    assert_derivatives(likelihood, STANDARD)


@pytest.mark.parametrize("known", [False, True], ids=["C2", "known masking"])
@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_likelihood_of_inspected_parts(structure, known):
    system = System(structure)
    rng = np.random.default_rng(7)
    masking = system.biased_masking()
    data = inspected(reported(system.units(30, rng), masking, rng), system.names, rng)
    assert_likelihood(system, data, masking=masking if known else None)


def test_inspected_parts_of_a_failure_in_a_window_are_right_or_refused():
    system = System("two of three")
    rng = np.random.default_rng(8)
    data = inspected(system.units(30, rng, windows=True), system.names, rng)
    try:
        ss.Likelihood(system.model, observable(data))
    except ss.DataError as refusal:
        assert "_at" in str(refusal) or "inspect" in str(refusal)
    else:
        assert_likelihood(system, data)


@pytest.mark.parametrize("structure", ["two of three", "nested"])
def test_diagnosis_and_forecast_use_the_findings(structure):
    system = System(structure)
    rng = np.random.default_rng(9)
    data = observable(inspected(system.units(250, rng), system.names, rng))
    fit = ss.fit(blank(system.model), data)
    brute = system.brute(fit.params)
    assert_diagnosis(fit, brute, data)
    expected = brute.forecast(data[data["omega"] == "right"], 30)
    assert_allclose(fit.forecast(30)["expected"], [*expected, expected.sum()], rtol=1e-6)


def test_periodic_inspections_recover_the_truth():
    system = System("parallel", WEIBULLS)
    data = ss.simulate(system.model, 3000, ss.observe_right_censor(200), rng=10, latent=True)
    for name in system.names:
        last = np.floor(np.minimum(data[f"life_{name}"], data["t"]) / 25) * 25
        data[f"{name}.ok_at"] = last
        data[f"{name}.dead_at"] = (last + 25).where(last + 25 <= data["t"])
    assert_recovered(ss.fit(blank(system.model), observable(data)), system.model)


@pytest.mark.parametrize(
    "row",
    [
        {"omega": "right", "a.dead_at": 10, "b.dead_at": 20},
        {"omega": "exact", "a.dead_at": 10, "b.dead_at": 20},
        {"omega": "exact", "a.ok_at": 50, "b.ok_at": 50},
        {"omega": "exact", "cause": "a", "a.dead_at": 10},
        {"omega": "right", "a.ok_at": 30, "a.dead_at": 20},
        {"omega": "right", "a.dead_at": -5},
    ],
    ids=[
        "running with two dead",
        "failed long after two were dead",
        "failed with two working",
        "blamed on a part long dead",
        "working after it was dead",
        "a negative age",
    ],
)
def test_findings_that_contradict_the_structure_are_refused(row):
    assert_refused(System("two of three", WEIBULLS).model, [*SOUND_ROWS, {"t": 50, **row}])


# Repairs


def test_the_answers_for_the_maintenance_table():
    model = ss.Series([W()] * 3)
    data = reference("maintenance_spells")
    likelihood = ss.Likelihood(model, data)
    assert_allclose(likelihood.loglik(STANDARD), -2015.098484, rtol=0, atol=1e-6)
    assert_derivatives(likelihood, STANDARD)
    fit = ss.fit(model, data)
    expected = [0.822449, 152.4040, 1.550088, 116.1749, 2.047216, 104.4091]
    assert_allclose(fit.params, expected, rtol=1e-5)
    assert_allclose(fit.loglik, -2014.398179, rtol=0, atol=1e-6)


@pytest.mark.parametrize("windows", [False, True], ids=["exact", "windows"])
def test_the_likelihood_of_spells(windows):
    system = System("series")
    rng = np.random.default_rng(11)
    data = spells(system, 8, rng).drop(columns="unit.id")
    data["count"] = rng.integers(1, 4, len(data))
    data["a.installed"] = data["a.installed"].replace(0, np.nan)  # A blank is an original part.
    if windows:
        hidden = (data["omega"] == "exact") & (rng.random(len(data)) < 0.6)
        data["t_upper"] = data["t"].where(hidden)
        start = data["entry"] + rng.choice([0, 0.5], len(data)) * (data["t"] - data["entry"])
        data["t"] = start.where(hidden, data["t"])
        data.loc[hidden, "omega"] = "interval"
    assert_likelihood(system, data)


def test_the_likelihood_of_spells_with_teardowns_and_known_masking():
    system = System("series")
    rng = np.random.default_rng(12)
    data = spells(system, 8, rng)
    data["true_cause"] = data["cause"].fillna("a").str[-1]
    masking = system.biased_masking()
    assert_likelihood(system, reported(data, masking, rng), masking=masking)


def test_spells_count_as_units_and_only_the_last_is_running():
    system = System("series")
    data = spells(system, 60, np.random.default_rng(13))
    running = data.groupby("unit.id").tail(1)
    fit = ss.fit(blank(system.model), data.sample(frac=1, random_state=1))
    brute = system.brute(fit.params)
    assert fit.nobs == 60
    assert_diagnosis(fit, brute, data)
    expected = brute.forecast(running, 30)
    assert_allclose(fit.forecast(30)["expected"], [*expected, expected.sum()], rtol=1e-6)


def test_the_case_bootstrap_draws_whole_units():
    """Every unit has the same history, so every resample of units is the same table."""
    history = pd.DataFrame({"entry": [0, 30, 40], "t": [30, 40, 100], "omega": "exact"})
    history["a.installed"] = history["entry"]
    data = pd.concat([history.assign(**{"unit.id": unit}) for unit in range(20)], ignore_index=True)
    fit = ss.fit(ss.Series({"a": ss.Exponential()}), data)
    assert_allclose(fit.params, 0.03)
    assert_allclose(fit.confint(method="case-bootstrap", n_boot=99), 0.03, rtol=1e-4)


def test_spells_recover_the_truth():
    system = System("series")
    data = spells(system, 800, np.random.default_rng(14))
    assert_recovered(ss.fit(blank(system.model), data), system.model)


def test_a_part_installed_after_its_spell_is_refused():
    late = {"t": 50, "omega": "exact", "cause": "a", "a.installed": 60}
    assert_refused(System("series", WEIBULLS).model, [*SOUND_ROWS, late])


def test_a_redundant_system_with_repairs_is_refused():
    with pytest.raises(ValueError, match="series|redundan"):
        ss.fit(ss.KOutOfN([W()] * 3, k_working=2), reference("maintenance_spells"))


# From the file to the saved fit


def saved_and_loaded(fit, folder):
    """The fit after a round trip, which changes none of its answers."""
    fit.save(folder / "fit.json")
    again = ss.load(folder / "fit.json")
    assert_allclose(again.summary(), fit.summary())
    assert_allclose(again.diagnose(), fit.diagnose())
    assert again.nobs == fit.nobs and again.assumptions() == fit.assumptions()
    return again


def test_a_maintenance_log_from_end_to_end(tmp_path):
    data = ss.read_log(DATA / "reference" / "maintenance_log.csv")
    fit = saved_and_loaded(ss.fit(ss.Series([W()] * 3), data), tmp_path)
    assert_allclose(fit.loglik, -2014.398179, rtol=0, atol=1e-6)
    assert fit.nobs == 40
    assert "as good as new" in " ".join(fit.assumptions())
    assert "at most once" not in " ".join(fit.assumptions() + fit.model.assumptions())


def test_inspected_parts_from_end_to_end(tmp_path):
    fit = ss.fit(ss.KOutOfN([W()] * 3, k_working=2), reference("inspected_2_of_3"))
    said = " ".join(saved_and_loaded(fit, tmp_path).assumptions())
    assert "Inspections find" in said and "at most once" in said and "C2:" in said


def test_estimated_masking_states_its_own_assumptions():
    said = " ".join(teardown_fit().assumptions())
    assert "C2 is not assumed" in said and "C2:" not in said and "not on the true cause" in said
    assert "true cause" in " ".join(teardown_fit().summary().notes)
