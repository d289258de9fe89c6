"""The size and power of `masking_test`, and what inspecting the parts of a parallel system buys."""

import argparse
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from results import publish

import survsys as ss

W = ss.Weibull
PARTS = {"a": W(0.9, 160), "b": W(2.2, 120), "c": W(1.5, 140)}
THREE = ss.Series(PARTS)
FIVE = ss.Series(PARTS | {"d": W(1.2, 200), "e": W(3, 130)})
WATCHED = ss.observe_right_censor(120)
RATES = (0.5, 0.3, 0.2)
TIED = 1e-3  # Rates that differ by less, relatively, are equal.


def reports(odds: float) -> pd.DataFrame:
    """P(set | cause), with `a|b` reported `odds` times as readily for a as for b."""
    for_b = 0.8 / (1 + odds)
    for_a = odds * for_b
    rows = [[0.8 - for_a, 0, 0], [0, 0.8 - for_b, 0], [0, 0, 0.8], [for_a, for_b, 0], [0.2] * 3]
    return pd.DataFrame(rows, ["a", "b", "c", "a|b", "a|b|c"], list("abc"))


class Design(NamedTuple):
    """A study: `teardown` is the share of masked failures opened, and `odds` 1 means C2."""

    label: str
    model: ss.System
    n: int
    teardown: float
    odds: float = 1.0
    studies: int = 400


DESIGNS = [
    Design("3 in series", THREE, 100, 0.2),
    Design("3 in series", THREE, 300, 0.3),
    Design("3 in series", THREE, 1000, 0.3),
    Design("5 in series, any set", FIVE, 300, 0.3, studies=150),
    Design("3 in series", THREE, 300, 0.3, odds=1.5, studies=100),
    Design("3 in series", THREE, 300, 0.3, odds=2, studies=100),
    Design("3 in series", THREE, 300, 0.3, odds=3, studies=100),
    Design("3 in series", THREE, 1000, 0.3, odds=1.5, studies=100),
]


def rejections(design: Design, share: float) -> dict[str, Any]:
    """How often the test rejects C2, in this `share` of a design's simulated studies."""
    masking = 0.3 if design.model is FIVE else reports(design.odds)
    pvalues = []
    for seed in range(round(share * design.studies)):
        data = ss.simulate(design.model, design.n, WATCHED, masking, seed, teardown=design.teardown)
        fit = ss.fit(design.model, data)
        try:
            pvalues.append(fit.masking_test().pvalue)
        except ValueError:  # Nothing was opened, or there is no maximum.
            continue
    return {
        "System": design.label,
        "Units": design.n,
        "Opened": f"{design.teardown:.0%}",
        "Odds": design.odds,
        "Studies": len(pvalues),
        "Rejected at 5%": f"{np.mean(np.array(pvalues) < 0.05):.1%}",
        "Rejected at 1%": f"{np.mean(np.array(pvalues) < 0.01):.1%}",
    }


def inspection(label: str, studies: int, **options: Any) -> dict[str, Any]:
    """The ties and errors of three parallel exponentials, from 300 units. Every study counts."""
    model = ss.Parallel([ss.Exponential(rate) for rate in RATES])
    result = ss.monte_carlo(model, 300, studies, rng=1, **options)
    ordered = np.sort(result.estimates, axis=1)
    tied = (np.diff(np.log(ordered), axis=1) < TIED).any(axis=1)
    rmse = ((result.estimates - result.truth) ** 2).mean() ** 0.5
    errors = dict(zip(result.truth, rmse))
    row = {"Records": label, "Studies": studies, "Two rates tie": f"{tied.mean():.1%}"}
    return row | {f"RMSE of {rate}": round(errors[rate], 4) for rate in RATES}


def main() -> None:
    """Run both studies."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="run this share of the studies")
    parser.add_argument("--publish", action="store_true", help="rewrite the tables in the docs")
    args = parser.parse_args()
    warnings.simplefilter("ignore", ss.FitWarning)
    studies = round(300 * args.share)
    rows = [inspection("System failures only", studies, masking=1.0)]
    for interval in (8, 4, 1):
        label = f"Parts inspected every {interval}"
        rows.append(inspection(label, studies, masking=1.0, inspect=interval))
    rows.append(inspection("The last part to fail is named", studies))
    publish("inspection", pd.DataFrame(rows), args.publish)
    tests = [rejections(design, args.share) for design in DESIGNS]
    publish("masking_test", pd.DataFrame(tests), args.publish)


if __name__ == "__main__":
    main()
