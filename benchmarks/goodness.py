"""The size and power of `goodness_of_fit`, on simulated studies.

Each design has two components, `a` and `b`, and is fitted with Weibulls. For size the truth is
Weibull too. For power, `b` is log-normal and `a` is still Weibull, so `a` should not be blamed.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from results import publish

import survsys as ss

LEVEL = 0.05
MASKING = 0.3
COPIES = 59  # With the real study, 5% of them is a whole number.
A = ss.Weibull(0.9, 400)
TRUTHS = {"right": ss.Weibull(2, 190), "b wrong": ss.LogNormal(5, 0.6)}
STOP = ss.observe_right_censor(400)
Study = tuple[ss.Lifetime, pd.DataFrame]


def study(structure: Callable, scheme: object, b: ss.Lifetime, n: int, seed: int) -> Study:
    """The model to fit, and records of `n` units."""
    records = ss.simulate(structure({"a": A, "b": b}), n, scheme, MASKING, seed)
    return structure({"a": ss.Weibull(), "b": ss.Weibull()}), records


def late_entry(b: ss.Lifetime, n: int, seed: int) -> Study:
    """Those of `n` units that reach an entry age of up to 60."""
    model, records = study(ss.Series, STOP, b, n, seed)
    records["entry"] = np.random.default_rng([seed, 1]).uniform(0, 60, n)
    return model, records[records["t"] > records["entry"]]


def covariate(b: ss.Lifetime, n: int, seed: int) -> Study:
    """A load that shortens the life of `b`."""
    truth = ss.Series({"a": A, "b": ss.AcceleratedLife(b, {"load": -0.5})})
    load = np.random.default_rng([seed, 1]).normal(size=n)
    model = ss.Series({"a": ss.Weibull(), "b": ss.AcceleratedLife(ss.Weibull(), ["load"])})
    return model, ss.simulate(truth, n, STOP, MASKING, seed, covariates={"load": load})


def repairs(b: ss.Lifetime, n: int, seed: int) -> Study:
    """Units whose candidates are replaced at each failure."""
    truth = ss.Series({"a": A, "b": b})
    records = ss.simulate(truth, n, STOP, MASKING, seed, repair="candidates")
    return ss.Series({"a": ss.Weibull(), "b": ss.Weibull()}), records


DESIGNS = {
    "series": partial(study, ss.Series, STOP),
    "windows": partial(study, ss.Series, ss.observe_periodic(50, 400)),
    "late entry": late_entry,
    "covariate": covariate,
    "parallel": partial(study, ss.Parallel, ss.observe_right_censor(900)),
    "repairs": repairs,
}


def rejections(design: str, truth: str, n: int, n_boot: int, studies: int) -> dict[str, object]:
    """The share of tested studies in which each row's p-value is at most `LEVEL`."""
    pvalues = []
    for seed in range(studies):
        fit = ss.fit(*DESIGNS[design](TRUTHS[truth], n, seed))
        pvalues.append(fit.goodness_of_fit(rng=studies + seed, n_boot=n_boot)["pvalue"])
    table = pd.DataFrame(pvalues)
    shares = ((table <= LEVEL).sum() / table.count()).round(3)
    route = "simulation" if n_boot else "chi-squared"
    setting = {"design": design, "model": truth, "units": n, "route": route, "studies": studies}
    return {**setting, **shares, "untested": int(table.isna().any(axis=1).sum())}


def main() -> None:
    """Measure every design by both routes."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200, help="for size; power uses a quarter")
    parser.add_argument("--publish", action="store_true", help="rewrite the table in the docs")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ss.FitWarning)
    rows = []
    for design in DESIGNS:
        for n_boot in (0,) if design == "repairs" else (COPIES, 0):
            rows.append(rejections(design, "right", 300, n_boot, options.studies))
            rows.append(rejections(design, "b wrong", 300, n_boot, options.studies // 4))
    for n, n_boot in [(40, COPIES), (100, 0), (5000, 0)]:
        rows.append(rejections("series", "right", n, n_boot, options.studies))
    rows.append(rejections("late entry", "right", 5000, 0, options.studies))
    rows.append(rejections("series", "b wrong", 5000, 0, options.studies // 4))
    publish("goodness", pd.DataFrame(rows), options.publish)


if __name__ == "__main__":
    main()
