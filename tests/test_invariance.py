"""An answer does not depend on how the question was written."""

from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from helpers import quiet_fit
from numpy.testing import assert_allclose

import survsys as ss

W = ss.Weibull
NAMES = ["a", "b", "c"]
LOAD = 0.5  # Where predictions are made.
STRUCTURES = {
    "series": lambda parts: ss.Series(parts),
    "two of three": lambda parts: ss.KOutOfN(parts, k_working=2),
}
TRUTH = {
    "a": ss.AcceleratedLife(ss.LogNormal(4.8, 0.8), {"load": -0.5}),
    "b": ss.ProportionalHazards(W(2, 120), {"load": 0.6}),
    "c": W(1.2, 150),
}
PARTS = {
    "a": ss.AcceleratedLife(ss.LogNormal(), ["load"]),
    "b": ss.ProportionalHazards(W(), ["load"]),
    "c": W(),
}


@dataclass(frozen=True)
class Question:
    """A model and records, with what it takes to put their answers in the original terms."""

    model: ss.System
    data: pd.DataFrame
    hour: float = 1.0
    load_origin: float = 0.0
    load_unit: float = 1.0
    renamed: dict[str, str] = field(default_factory=dict)
    reopened: bool = False


@cache
def original(structure):
    """Masked records with every row type, counts, late entry and a covariate."""
    schemes = ss.observe_mixture(
        ss.observe_right_censor(110),
        ss.observe_right_censor(70),
        ss.observe_left_censor(80),
        ss.observe_periodic(30, 120),
    )
    loads = {"load": lambda rng, n: rng.choice([-1.0, 0.0, 1.0], n)}
    data = ss.simulate(STRUCTURES[structure](TRUTH), 200, schemes, 0.15, rng=1, covariates=loads)
    rng = np.random.default_rng(2)
    data["count"] = rng.integers(1, 4, len(data))
    data["entry"] = np.where((data["t"] > 10) & (rng.random(len(data)) < 0.2), 10.0, 0.0)
    return Question(STRUCTURES[structure](PARTS), data)


def in_time_unit(question, hour):
    """Every age is multiplied by `hour`."""
    ages = {column: question.data[column] * hour for column in ("t", "t_upper", "entry")}
    return replace(question, data=question.data.assign(**ages), hour=hour)


def in_load_unit(question, origin, unit):
    """The load is recorded as `origin + unit * load`."""
    data = question.data.assign(load=origin + unit * question.data["load"])
    return replace(question, data=data, load_origin=origin, load_unit=unit)


def rows_shuffled(question):
    """The rows in another order, under their own labels."""
    return replace(question, data=question.data.sample(frac=1, random_state=1))


def rows_repeated(question):
    """One row for each unit."""
    data = question.data.loc[question.data.index.repeat(question.data["count"])]
    return replace(question, data=data.drop(columns="count"))


def components_reversed(question):
    """The same system, listed from the other end."""
    parts = dict(reversed(PARTS.items()))
    series = isinstance(question.model, ss.Series)
    return replace(question, model=STRUCTURES["series" if series else "two of three"](parts))


def nested(question):
    """The last two components as a series within the series."""
    renamed = {"b": "inner.b", "c": "inner.c"}
    inner = ss.Series({name: PARTS[name] for name in renamed})
    model = ss.Series({"a": PARTS["a"], "inner": inner})
    return replace(
        question, model=model, data=question.data.rename(columns=renamed), renamed=renamed
    )


REWRITINGS = {
    "as it was": lambda question: question,
    "tiny times": lambda question: in_time_unit(question, 1e-6),
    "huge times": lambda question: in_time_unit(question, 1e9),
    "distant origin": lambda question: in_load_unit(question, 2020, 1),
    "tiny loads": lambda question: in_load_unit(question, 0, 1e-7),
    "huge reversed loads": lambda question: in_load_unit(question, 3e9, -1e6),
    "saved": lambda question: replace(question, reopened=True),
    "nested": nested,
    "rows shuffled": rows_shuffled,
    "rows repeated": rows_repeated,
    "components reversed": components_reversed,
}
# These hand the same random numbers to other units, so a bootstrap changes by its own noise.
REDRAWN = {"rows shuffled", "rows repeated", "components reversed"}
CASES = [("series", rewriting) for rewriting in list(REWRITINGS)[1:]] + [
    ("two of three", rewriting)
    for rewriting in ("huge times", "distant origin", "rows repeated", "components reversed")
]


class Answers:
    """The fit of a question, whose results are given in the terms of the original one."""

    def __init__(self, question):
        self.question = question
        self.fit = quiet_fit(question.model, question.data)
        if question.reopened:
            with TemporaryDirectory() as folder:
                self.fit.save(Path(folder, "fit.json"))
                self.fit = ss.load(Path(folder, "fit.json"))
        self.names = [question.renamed.get(name, name) for name in NAMES]
        self.at = {"load": question.load_origin + question.load_unit * LOAD}

    def quality(self):
        """An exact failure contributes a density, which has the unit 1/time."""
        data = self.question.data
        exact = ((data["omega"] == "exact") * data.get("count", 1)).sum()
        shift = exact * np.log(self.question.hour)
        fit = self.fit
        return [fit.loglik + shift, fit.aic - 2 * shift, fit.bic - 2 * shift, fit.nobs]

    def parameters(self, **options):
        """Estimate, standard error and bounds of those that do not depend on the load's origin."""
        a, b, c = self.names
        factors = {f"{a}.sigma": 1, f"{b}.shape": 1, f"{c}.shape": 1}
        factors[f"{c}.scale"] = 1 / self.question.hour
        factors[f"{a}.load"] = factors[f"{b}.load"] = self.question.load_unit
        table = self.fit.summary(**options).loc[list(factors)].mul(list(factors.values()), axis=0)
        bounds = np.sort(table[["lower", "upper"]])
        return np.column_stack([table["estimate"], table["se"].abs(), bounds])

    def predictions(self, **options):
        """Of the system, of a component and of two in series."""
        a, b, c = self.names
        hour = self.question.hour
        options |= self.at
        return np.vstack(
            [
                self.fit.reliability(60 * hour, **options),
                self.fit.b_life(0.1, a, **options) / hour,
                self.fit.mttf(f"{b}|{c}", **options) / hour,
            ]
        )

    def causes(self):
        """The probability of each cause, with its bounds."""
        return self.fit.cause_probability(**self.at).loc[self.names]

    def diagnosis(self):
        """One row for each original row that is a failure."""
        return self.fit.diagnose()[self.names].groupby(level=0).first()

    def forecast(self):
        """Expected counts and their bounds."""
        return self.fit.forecast(30 * self.question.hour).loc[[*self.names, "system"]]


@cache
def answers(structure, rewriting="as it was"):
    """Each question is fitted once."""
    return Answers(REWRITINGS[rewriting](original(structure)))


@cache
def intervals(structure, rewriting, method):
    """The parameters and the predictions, flattened, with bounds by `method`."""
    found = answers(structure, rewriting)
    options = {"method": method, "n_boot": 49}
    tables = [found.predictions(**options)]
    if method != "adjusted-profile":  # The slowest method; the predictions exercise all of it.
        tables.append(found.parameters(**options))
    return np.concatenate([table.ravel() for table in tables])


@pytest.mark.parametrize("result", ["quality", "causes", "diagnosis", "forecast"])
@pytest.mark.parametrize(("structure", "rewriting"), CASES)
def test_results(structure, rewriting, result):
    found = getattr(answers(structure, rewriting), result)()
    expected = getattr(answers(structure), result)()
    assert_allclose(found, expected, rtol=1e-5, equal_nan=False)


@pytest.mark.parametrize(
    ("structure", "rewriting", "method"),
    [(*case, method) for case in CASES for method in ("wald", "wald-plain")]
    + [(*case, "profile") for case in CASES if case[0] == "series" or case[1] == "distant origin"]
    + [
        ("series", name, "adjusted-profile")
        for name in ("huge times", "distant origin", *sorted(REDRAWN))
    ]
    + [
        ("series", name, method)
        for name in ("huge times", "distant origin", "saved", "nested")
        for method in ("bootstrap", "case-bootstrap")
    ],
)
def test_intervals(structure, rewriting, method):
    found = intervals(structure, rewriting, method)
    expected = intervals(structure, "as it was", method)
    assert_allclose(found, expected, rtol=1e-3 if "profile" in method else 1e-4, equal_nan=False)
