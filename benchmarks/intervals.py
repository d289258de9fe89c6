"""How often is each bound of a 95% interval wrong? Each should be, 2.5% of the time.

Every study counts, with problems or without. A bound that is missing, or at the end of its range,
is never wrong and makes the interval open; so does a study with no failures.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from results import publish_rows
from scipy import stats
from tqdm import tqdm

import survsys as ss

W = ss.Weibull
PARTS = [W(0.8, 150), W(1.5, 120), W(2, 100)]
# Each method's default number of studies. "forecast" stands for the bounds of `Fit.forecast`.
STUDIES = {
    "wald-plain": 1000,
    "wald": 1000,
    "profile": 1000,
    "adjusted-profile": 1000,
    "bootstrap": 200,
    "case-bootstrap": 200,
    "forecast": 1000,
}
INTERVALS = tuple(method for method in STUDIES if method != "forecast")
REFITS = 199
KEYS = ["Design", "Method", "Quantity"]
OUTCOMES = ["Lower too high (%)", "Upper too low (%)", "Open (%)"]


@dataclass(frozen=True)
class Design:
    """A true model, how a study of it is simulated, and what is asked of the fit."""

    truth: ss.Lifetime
    simulate: Callable[..., pd.DataFrame]  # Takes `rng`.
    methods: tuple[str, ...] = INTERVALS
    age: float = 50.0  # Of the reliability.
    horizon: float = 30.0  # Of the forecast.
    load: float | None = None  # The covariate's value in predictions.


def censored(
    truth: ss.Lifetime, n: int, masking: float = 0.3, failing: float = 0.85, **asked: Any
) -> Design:
    """A study that ends when the share `failing` of its `n` units is expected to have failed."""
    scheme = ss.observe_right_censor(float(truth.ppf(failing)))
    return Design(truth, partial(ss.simulate, truth, n, scheme, masking), **asked)


def loaded() -> Design:
    """A masked series tested at three loads, with predictions for a lighter one."""
    truth = ss.Series(
        [
            ss.AcceleratedLife(W(1.5, 300), {"load": -0.6}),
            ss.ProportionalHazards(W(2, 200), {"load": 0.8}),
        ]
    )
    loads = {"load": np.resize([1.0, 1.5, 2.0], 100)}
    scheme = ss.observe_right_censor(110)
    return Design(truth, partial(ss.simulate, truth, 100, scheme, 0.3, covariates=loads), load=0.0)


def mixed_fleet() -> Design:
    """2,000 young units and 40 old ones, of which nearly all that is known comes from the old."""
    truth = W(4, 1000)
    ages = np.repeat([100.0, 1000.0], [2000, 40])

    def simulate(rng: Any) -> pd.DataFrame:
        lives = truth.rvs(len(ages), rng)
        omega = np.where(lives <= ages, "exact", "right")
        return pd.DataFrame({"t": np.minimum(lives, ages), "omega": omega})

    return Design(truth, simulate, ("forecast",), horizon=200.0)


DESIGNS = {
    **{
        f"standard-{n}": censored(ss.Series(PARTS), n, methods=tuple(STUDIES))
        for n in (30, 60, 100)
    },
    "two-of-three": censored(ss.KOutOfN(PARTS, k_working=2), 100),
    "parallel": censored(ss.Parallel(PARTS), 100),
    "five-failures": censored(W(2, 1000), 500, failing=0.01, age=100.0),
    "covariates": loaded(),
    "rare-component": censored(ss.Series([*PARTS[:2], W(2, 500)]), 100),
    "no-causes": censored(ss.Series([W(0.8, 300), ss.LogNormal(4.5, 0.3)]), 200, masking=1.0),
    "mixed-fleet": mixed_fleet(),
}


def outcomes(
    bounds: pd.DataFrame | None, true: Any, floor: Any = 0, ceiling: float = np.inf
) -> np.ndarray:
    """The share of the rows of `bounds` with each of `OUTCOMES`. None stands for no answer."""
    if bounds is None:
        return np.array([0.0, 0.0, 1.0])
    lower, upper = bounds[["lower", "upper"]].to_numpy().T
    closed = (floor < lower) & (upper < ceiling)
    return np.mean([lower > true, upper < true, ~closed], axis=1)


def judge_intervals(
    design: Design, fit: ss.Fit | None, **options: Any
) -> Iterator[tuple[str, np.ndarray]]:
    """The outcomes for each kind of parameter, the last part's B10 life and the reliability."""
    truth = design.truth
    bounds = fit and fit.confint(**options)
    kinds = truth.params.index.str.rpartition(".").get_level_values(2)
    for kind in kinds.unique():
        own = kinds == kind
        floor = -np.inf if kind in ("mu", "load") else 0
        rows = None if bounds is None else bounds[own]
        yield kind, outcomes(rows, truth.params[own].to_numpy(), floor)
    at = {} if design.load is None else {"load": design.load}
    name, part = [*truth.components.items()][-1] if isinstance(truth, ss.System) else (None, truth)
    life = fit and fit.b_life(0.1, name, **options, **at)
    yield f"B10 of {name}" if name else "B10", outcomes(life, part.ppf(0.1, **at))
    reliability = fit and fit.reliability(design.age, **options, **at)
    yield f"R({design.age:g})", outcomes(reliability, truth.sf(design.age, **at), ceiling=1)


def judge_forecast(design: Design, fit: ss.Fit | None, data: pd.DataFrame) -> np.ndarray:
    """The exact chance that the coming count passes each bound, which needs no simulated future."""
    running = data.loc[data["omega"] == "right", "t"].value_counts()
    if fit is None or running.empty:
        return outcomes(None, None)
    ages = running.index.to_numpy()
    chances = 1 - design.truth.sf(ages + design.horizon) / design.truth.sf(ages)
    by_age = [stats.binom.pmf(np.arange(n + 1), n, p) for n, p in zip(running, chances)]
    pmf = reduce(np.convolve, by_age)
    counts = np.arange(len(pmf))
    lower, upper = fit.forecast(design.horizon).loc["system", ["lower", "upper"]]
    return np.array([pmf[counts < lower].sum(), pmf[counts > upper].sum(), not upper < counts[-1]])


def study(name: str, seed: int, methods: list[str]) -> list[tuple[Any, ...]]:
    """One simulated study, fitted once: a row of `KEYS` and `OUTCOMES` for each thing asked."""
    design = DESIGNS[name]
    data = design.simulate(rng=[seed, *name.encode()])
    model = design.truth.with_params(dict.fromkeys(design.truth.params.index, np.nan))
    rows = []
    with warnings.catch_warnings(action="ignore", category=ss.FitWarning):
        fit = ss.fit(model, data) if (data["omega"] != "right").any() else None
        for method in methods:
            if method == "forecast":
                judged = [(f"Failures in {design.horizon:g}", judge_forecast(design, fit, data))]
            else:
                judged = list(judge_intervals(design, fit, method=method, n_boot=REFITS, rng=seed))
            rows += [(name, method, quantity, *(100 * shares)) for quantity, shares in judged]
    return rows


def study_rule(text: str) -> tuple[set[str], int]:
    """Read `N`, `METHOD=N`, `DESIGN=N` or `DESIGN:METHOD=N`."""
    scope, _, number = text.rpartition("=")
    names = set(scope.split(":")) - {""}
    if unknown := names - {*DESIGNS, *STUDIES}:
        raise argparse.ArgumentTypeError(f"no design or method is called {unknown.pop()}")
    return names, int(number)


def planned(args: argparse.Namespace) -> Iterator[tuple[str, int, list[str]]]:
    """The arguments of each `study`."""
    for name in args.designs:
        wanted = {
            method: STUDIES[method] for method in DESIGNS[name].methods if method in args.methods
        }
        for scope, number in args.studies:
            wanted |= {method: number for method in wanted if scope <= {name, method}}
        for seed in range(max(wanted.values(), default=0)):
            yield name, seed, [method for method, number in wanted.items() if seed < number]


def main() -> None:
    """Run the studies that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--methods", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument(
        "--studies",
        nargs="+",
        type=study_rule,
        default=[],
        metavar="[DESIGN:METHOD=]N",
        help="such as 4000 bootstrap=200 parallel:profile=500; a later rule overrides an earlier",
    )
    parser.add_argument("--jobs", type=int, default=-1, help="the number of processes")
    parser.add_argument(
        "--publish", action="store_true", help="replace these rows of the table that the docs show"
    )
    args = parser.parse_args()
    plan = list(planned(args))
    if not plan:
        parser.error("none of these methods applies to these designs")
    done = Parallel(args.jobs, return_as="generator")(delayed(study)(*job) for job in plan)
    rows = [row for found in tqdm(done, total=len(plan), mininterval=10) for row in found]
    groups = pd.DataFrame(rows, columns=KEYS + OUTCOMES).groupby(KEYS, sort=False)
    table = pd.concat([groups.size().rename("Studies"), groups.mean().round(1)], axis=1)
    order = {"Design": list(DESIGNS), "Method": list(STUDIES)}
    publish_rows("coverage", table.reset_index(), order, args.publish)


if __name__ == "__main__":
    main()
