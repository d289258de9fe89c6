"""Is `posterior` right? Simulation-based calibration on a masked Weibull series.

Each study draws the truth from the priors, simulates records from it, and samples the posterior.
If the sampler is right, the truth is just one more draw, so its rank among them is uniform, and
each bound of a 95% interval is wrong 2.5% of the time. Every study counts.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from results import publish
from scipy import special, stats

import survsys as ss

SYSTEM = ss.Series(dict.fromkeys("abc", ss.Weibull()))
RANGES = {"shape": (0.5, 4.0), "scale": (40.0, 400.0)}
UNITS = 30
MASKING = 0.3
STOPPED_AT = 80.0
MISSION = 30.0  # The age at which the system's reliability is judged.


def derived(values: pd.DataFrame) -> pd.DataFrame:
    """The parameters, and two quantities that depend on several of them at once."""
    hazards = [(MISSION / values[f"{j}.scale"]) ** values[f"{j}.shape"] for j in "abc"]
    b10 = values["a.scale"] * (-np.log(0.9)) ** (1 / values["a.shape"])
    return values.assign(**{"a's B10": b10, f"system R({MISSION:g})": np.exp(-sum(hazards))})


def study(seed: int, draws: int) -> tuple[pd.Series, list[str]]:
    """The share of the draws below the truth, for each quantity, and the kinds of any problems."""
    rng = np.random.default_rng(seed)
    ranges = {name: RANGES[name.split(".")[1]] for name in SYSTEM.params.index}
    low, high = np.log(list(ranges.values())).T
    truth = np.exp(rng.normal((low + high) / 2, (high - low) / (2 * special.ndtri(0.995))))
    observe = ss.observe_right_censor(STOPPED_AT)
    records = ss.simulate(SYSTEM.with_params(truth), UNITS, observe, MASKING, rng)
    priors = {name: ss.between(*ends) for name, ends in ranges.items()}
    with warnings.catch_warnings(action="ignore", category=ss.FitWarning):
        belief = ss.posterior(SYSTEM, records, priors, draws=draws, rng=rng)
    true_values = derived(pd.DataFrame([truth], columns=list(ranges))).iloc[0]
    below = (derived(belief.draws) < true_values).mean()
    return below, [problem.kind for problem in belief.problems]


def main() -> None:
    """Run the studies, and print or publish each tail."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=300)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--publish", action="store_true", help="replace the table in the docs")
    args = parser.parse_args()
    done = [study(seed, args.draws) for seed in range(args.studies)]
    ranks = pd.DataFrame([below for below, _ in done])
    table = pd.DataFrame(
        {
            "Studies": len(ranks),
            "Lower too high (%)": (100 * (ranks < 0.025).mean()).round(1),
            "Upper too low (%)": (100 * (ranks > 0.975).mean()).round(1),
            "In central half (%)": (100 * ((ranks - 0.5).abs() < 0.25).mean()).round(1),
            "Uniform ranks (p)": ranks.apply(lambda r: stats.kstest(r, "uniform").pvalue).round(2),
        }
    )
    publish("posterior_calibration", table.reset_index(names="Quantity"), args.publish)
    kinds = pd.Series([kind for _, found in done for kind in found], dtype=str)
    print(f"Problems: {kinds.value_counts().to_dict()}. {time.process_time():.0f} s of CPU.")


if __name__ == "__main__":
    main()
