"""Every prediction against brute force or simulation, on random nested models."""

from functools import cache
from itertools import count

import numpy as np
import pytest
from brute_force import BruteForce, works
from helpers import blank, quiet_fit
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import survsys as ss

SEEDS = range(6)
Z = stats.norm.ppf(0.975)
AGE = 60.0
STOPS = (70.0, 140.0)  # The ages of the units still running.


def random_component(rng):
    """A family with a median of about 100."""
    shape = rng.uniform(1, 2.5)
    scale = rng.uniform(90, 160)
    families = [
        ss.Weibull(shape, scale),
        ss.Exponential(1 / scale),
        ss.LogNormal(np.log(scale), 1 / shape),
        ss.LogLogistic(shape + 1.5, scale),
        ss.Gamma(shape, scale / shape),
    ]
    return families[rng.integers(len(families))]


class Study:
    """A system of two subsystems and a component, fitted to its own simulated records.

    `trees` has, for each target of a prediction, its structure as `brute_force` takes it.
    """

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        numbers = count()
        parts = {}
        self.trees = {}
        for name, size in (("left", 2), ("right", int(rng.integers(2, 4)))):
            k = 1 if name == "left" else int(rng.integers(2, size + 1))
            leaves = {leaf: random_component(rng) for leaf in "pqr"[:size]}
            parts[name] = ss.Series(leaves) if k == size else ss.KOutOfN(leaves, k_working=k)
            self.trees[name] = ("k", k, [next(numbers) for _ in leaves])
        parts["valve"] = random_component(rng)
        self.trees["valve"] = next(numbers)
        k = 3 - seed % 2
        self.truth = ss.Series(parts) if k == 3 else ss.KOutOfN(parts, k_working=k)
        self.trees[None] = ("k", k, list(self.trees.values()))
        self.trees["left.q"] = 1
        self.trees["left|valve"] = ("k", 2, [self.trees["left"], self.trees["valve"]])
        self.trees["left|right.p"] = ("k", 2, [self.trees["left"], 2])
        self.names = list(self.truth.components)
        schemes = [ss.observe_right_censor(stop) for stop in STOPS]
        schemes.append(ss.observe_periodic(35, STOPS[1]))
        self.data = ss.simulate(self.truth, 1200, ss.observe_mixture(*schemes), 0.1, rng)
        self.fit = quiet_fit(blank(self.truth), self.data)
        self.par = self.fit.params.to_numpy()

    def brute(self, target=None, par=None):
        """The target by enumeration, at the estimates or at `par`."""
        values = iter(self.par if par is None else par)
        components = [
            (type(part).__name__, [next(values) for _ in part.params])
            for part in self.truth.components.values()
        ]
        return BruteForce(self.trees[target], components)

    def wald(self, function):
        """A function of the parameters and its bounds, by the delta method."""
        steps = np.diag(1e-5 * self.par)
        slope = [function(self.par + step) - function(self.par - step) for step in steps]
        slope = np.array(slope) / (2 * np.diag(steps))
        return function(self.par) + Z * np.sqrt(slope @ self.fit.cov @ slope) * np.array([0, -1, 1])

    def incidence(self, start, end):
        """The probability that each component fails the system in (start, end]."""
        brute = self.brute()
        return np.array([brute.window(start, end, only) for only in np.eye(len(self.names)) > 0])


study_of = cache(Study)
each_study = pytest.mark.parametrize("seed", SEEDS)
# One study has a second maximum, of which the fitted model rightly warns.
rivals_allowed = pytest.mark.filterwarnings("ignore:The data do not settle")
TARGETS = [None, "left", "right", "valve", "left.q", "left|valve", "left|right.p"]
# Each target in two of the studies, and the whole system in all.
each_target = pytest.mark.parametrize(
    ("seed", "target"),
    [(seed, None) for seed in SEEDS]
    + [((i + j) % len(SEEDS), target) for i, target in enumerate(TARGETS[1:]) for j in (0, 3)],
)


def age_at(brute, reliability):
    """The age at which the reliability has fallen to the given value."""
    return optimize.brentq(lambda t: brute.sf(t)[0] - reliability, 1e-3, 2e3, xtol=1e-12)


def area_beyond(brute, start=0.0):
    """The integral of the reliability from `start` on, by the trapezoid rule in log age."""
    log_t, step = np.linspace(-20, 20, 801, retstep=True)
    return step * np.exp(log_t) @ brute.sf(start + np.exp(log_t))


@each_target
def test_reliability(seed, target):
    study = study_of(seed)
    log_H = study.wald(lambda par: np.log(-np.log(study.brute(target, par).sf(AGE)[0])))
    expected = np.exp(-np.exp(log_H[[0, 2, 1]]))
    assert_allclose(study.fit.reliability(AGE, target).iloc[0], expected, rtol=1e-6)


@each_target
def test_b_life(seed, target):
    """The life moves with the parameters by -dS / (dS/dt), so that one root is enough."""
    study = study_of(seed)
    brute = study.brute(target)
    life = age_at(brute, 0.9)
    slope = np.diff(brute.sf(life * np.exp([-1e-5, 1e-5]))).item() / 2e-5
    log_life = study.wald(
        lambda par: np.log(life) - (study.brute(target, par).sf(life)[0] - 0.9) / slope
    )
    assert_allclose(study.fit.b_life(0.1, target).iloc[0], np.exp(log_life), rtol=1e-6)


@each_target
def test_mttf(seed, target):
    study = study_of(seed)
    log_mean = study.wald(lambda par: np.log(area_beyond(study.brute(target, par))))
    assert_allclose(study.fit.mttf(target).iloc[0], np.exp(log_mean), rtol=1e-5)


@each_target
def test_predictions_given_survival_to_an_age(seed, target):
    study = study_of(seed)
    fit = study.fit
    brute = study.brute(target)
    alive = brute.sf(30)[0]
    found = fit.reliability(AGE, target, given=30)["estimate"]
    assert_allclose(found, brute.sf(AGE) / alive, rtol=1e-7)
    found = fit.b_life(0.1, target, given=30)["estimate"]
    assert_allclose(found, age_at(brute, 0.9 * alive), rtol=1e-7)
    found = fit.mttf(target, given=30)["estimate"]
    assert_allclose(found, 30 + area_beyond(brute, 30) / alive, rtol=1e-6)


@pytest.mark.parametrize(("seed", "target"), [(0, None), (1, "left"), (2, "left|valve")])
def test_profile_bounds_are_the_extremes_of_the_likelihood_region(seed, target):
    study = study_of(seed)
    likelihood = ss.Likelihood(study.truth, study.data)
    root = np.linalg.cholesky(study.fit.cov)
    region = {
        "type": "eq",
        "fun": lambda z: likelihood.loglik(study.par + root @ z) - study.fit.loglik + Z**2 / 2,
        "jac": lambda z: np.asarray(likelihood.score(study.par + root @ z)) @ root,
    }

    def reliability(z):
        return study.brute(target, study.par + root @ z).sf(AGE)[0]

    slope = optimize.approx_fprime(np.zeros(len(root)), reliability)
    size = np.linalg.norm(slope)
    expected = []
    for sign in (1, -1):
        extreme = optimize.minimize(
            lambda z, sign=sign: sign * reliability(z) / size,
            -sign * Z * slope / size,
            method="SLSQP",
            constraints=region,
        )
        assert extreme.success
        expected.append(reliability(extreme.x))
    found = study.fit.reliability(AGE, target, method="profile")
    assert_allclose(found[["lower", "upper"]].iloc[0], expected, rtol=1e-4)


@each_study
@rivals_allowed
def test_cause_probability(seed):
    study = study_of(seed)
    expected = study.incidence(0, 300) + study.incidence(300, 1e7)
    assert_allclose(study.fit.model.cause_probability(), expected, rtol=1e-5)
    found = study.fit.cause_probability().loc[study.names]
    assert_allclose(found["estimate"], expected, rtol=1e-5)
    shares = study.wald(lambda par: special.logit(study.truth.cause_probability(par).iloc[-1]))
    width = np.ptp(special.expit(shares))  # Nearly the same on any scale, with this much data.
    assert_allclose(found["upper"].iloc[-1] - found["lower"].iloc[-1], width, rtol=0.03)


@each_study
@rivals_allowed
def test_cumulative_incidence(seed):
    study = study_of(seed)
    expected = study.incidence(0, AGE)
    assert_allclose(study.fit.model.cumulative_incidence(AGE).iloc[0], expected, rtol=1e-6)
    found = study.fit.cumulative_incidence(AGE).iloc[: len(expected)]
    assert_allclose(found["estimate"], expected, rtol=1e-6)
    assert ((found["lower"] < expected) & (expected < found["upper"])).all()


@each_study
def test_diagnosis(seed):
    study = study_of(seed)
    brute = study.brute()
    masked = study.data[study.data[study.names].sum(axis=1) > 1]
    found = study.fit.diagnose()
    for label, row in masked.groupby("omega").head(2).iterrows():
        if row["omega"] == "exact":
            weights = [brute.density(row["t"], only) for only in np.eye(len(study.names)) > 0]
        elif row["omega"] == "left":
            weights = study.incidence(0, row["t"])
        else:
            weights = study.incidence(row["t"], row["t_upper"])
        weights = weights * row[study.names].to_numpy(float)
        assert_allclose(found.loc[label], weights / weights.sum(), rtol=1e-6)


@each_study
def test_expected_failures(seed):
    study = study_of(seed)
    running = study.data.loc[study.data["omega"] == "right", "t"].value_counts()
    expected = sum(
        units * study.incidence(age, age + 40) / study.brute().sf(age)
        for age, units in running.items()
    )
    found = study.fit.forecast(40)["expected"]
    assert_allclose(found[[*study.names, "system"]], [*expected, expected.sum()], rtol=1e-6)


@each_study
def test_forecast_bounds_against_simulated_futures(seed):
    """With this much data the chances are normal, and the count a mixture of binomials."""
    study = study_of(seed)
    rng = np.random.default_rng(1)
    running = study.data.loc[study.data["omega"] == "right", "t"].value_counts()
    ages = running.index.to_numpy()

    def chances(par):
        brute = study.brute(par=par)
        return 1 - brute.sf(ages + 40) / brute.sf(ages)

    slopes = optimize.approx_fprime(study.par, chances, 1e-6 * study.par)
    cov = slopes @ study.fit.cov.to_numpy() @ slopes.T
    drawn = rng.multivariate_normal(chances(study.par), cov, 20_000)
    counts = rng.binomial(running, drawn).sum(axis=1)
    found = study.fit.forecast(40).loc["system", ["lower", "upper"]]
    assert_allclose(found, np.quantile(counts, [0.025, 0.975]), rtol=0, atol=3)


@each_study
def test_simulated_lives_follow_the_structure(seed):
    study = study_of(seed)
    units = ss.simulate(study.truth, 50, rng=1, latent=True)
    lives = units[[f"life_{name}" for name in study.names]].to_numpy()
    for own, t, cause in zip(lives, units["true_t"], units["true_cause"]):
        assert works(study.trees[None], own >= t) and not works(study.trees[None], own > t)
        assert own[study.names.index(cause)] == t
