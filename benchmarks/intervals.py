"""How often do 95% intervals cover the truth? A three-Weibull series with masking 0.3 and 15% censoring."""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from results import publish

import survsys as ss

TRUTH = ss.Series([ss.Weibull(0.8, 150), ss.Weibull(1.5, 120), ss.Weibull(2, 100)])
MODEL = ss.Series([ss.Weibull()] * 3)
TAU = float(TRUTH.ppf(0.85))
METHODS = ["wald-plain", "wald", "profile", "bootstrap", "case-bootstrap"]


def covered(n: int, seed: int, bootstrap: bool) -> list[dict[str, Any]]:
    """Every study counts, with problems or without; an unbounded interval covers."""
    with warnings.catch_warnings(action="ignore", category=ss.FitWarning):
        fit = ss.fit(MODEL, ss.simulate(TRUTH, n, ss.observe_right_censor(TAU), 0.3, rng=[n, seed]))
    rows = []
    for method in METHODS if bootstrap else METHODS[:3]:
        options = {"method": method, "n_boot": 199, "rng": seed}
        params = fit.confint(**options)
        checks = {
            "Shapes": (params.iloc[0::2], TRUTH.params.iloc[0::2].to_numpy()),
            "Scales": (params.iloc[1::2], TRUTH.params.iloc[1::2].to_numpy()),
            "B10 of x3": (fit.b_life(0.1, "x3", **options), TRUTH.components["x3"].ppf(0.1)),
            "System R(50)": (fit.reliability(50, **options), TRUTH.sf(50)),
        }
        hits = {
            name: 100 * np.mean((ends.lower <= true) & (true <= ends.upper))
            for name, (ends, true) in checks.items()
        }
        rows.append({"n": n, "Method": method} | hits)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000)
    parser.add_argument("--bootstrap-studies", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument(
        "--publish", action="store_true", help="rewrite the table that the docs show"
    )
    args = parser.parse_args()
    jobs = [
        (n, seed, seed < args.bootstrap_studies)
        for n in (30, 100, 1000)
        for seed in range(args.studies)
    ]
    rows = pd.DataFrame(
        [
            row
            for found in Parallel(args.jobs)(delayed(covered)(*job) for job in jobs)
            for row in found
        ]
    )
    groups = rows.groupby(["n", "Method"], sort=False)
    publish(
        "coverage",
        pd.concat([groups.size().rename("Studies"), groups.mean().round(1)], axis=1).reset_index(),
        args.publish,
    )


if __name__ == "__main__":
    main()
