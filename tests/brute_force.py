"""The likelihood from all 2^m states, by scipy.stats and Gauss-Legendre rules, without survsys."""

from itertools import product

import numpy as np
from scipy import special, stats

DISTRIBUTIONS = {
    "Exponential": lambda rate: (stats.expon, (0, 1 / rate)),
    "Weibull": lambda shape, scale: (stats.weibull_min, (shape, 0, scale)),
    "Gompertz": lambda a, b: (stats.gompertz, (a / b, 0, 1 / b)),
    "LogLogistic": lambda shape, scale: (
        stats.burr12,
        (shape, 1, 0, scale),
    ),  # stats.fisk loses digits in the tail.
    "LogNormal": lambda mu, sigma: (stats.lognorm, (sigma, 0, np.exp(mu))),
    "Gamma": lambda shape, scale: (stats.gamma, (shape, 0, scale)),
    "Pareto": lambda shape, xm: (stats.pareto, (shape, 0, xm)),
}


def works(tree, up):
    """A tree is a component's number, ("k", k, subtrees) or ("paths", paths, subtrees)."""
    if isinstance(tree, int):
        return up[tree]
    kind, rule, parts = tree
    states = [works(part, up) for part in parts]
    return (
        sum(states) >= rule if kind == "k" else any(all(states[i] for i in path) for path in rule)
    )


class BruteForce:
    def __init__(self, tree, components):
        """`components` is a list of (family name, parameters)."""
        self.parts = [DISTRIBUTIONS[family](*par) for family, par in components]
        self.states = np.array(list(product([False, True], repeat=len(components))))
        self.working = np.array([works(tree, up) for up in self.states])
        self.critical = [
            self.working
            & up
            & ~np.array([works(tree, [*s[:j], False, *s[j + 1 :]]) for s in self.states])
            for j, up in enumerate(self.states.T)
        ]

    def _each(self, method, t):
        return np.array([getattr(dist, method)(t, *args) for dist, args in self.parts])

    def _factors(self, t):
        return np.where(self.states[..., None], self._each("sf", t), self._each("cdf", t))

    def sf(self, t):
        return self._factors(np.atleast_1d(t))[self.working].prod(axis=1).sum(axis=0)

    def birnbaum(self, t):
        factors = self._factors(t)
        return np.array(
            [
                np.delete(factors[c], j, axis=1).prod(axis=1).sum(axis=0)
                for j, c in enumerate(self.critical)
            ]
        )

    def density(self, t, candidates):
        flat = np.ravel(t)
        return (
            (self._each("pdf", flat) * self.birnbaum(flat))[candidates]
            .sum(axis=0)
            .reshape(np.shape(t))
        )

    def window(self, a, b, candidates):
        edges = np.log(b) - (np.log(b / a) if a else 90) * np.linspace(1, 0, 30) ** 3
        x, weights = special.roots_legendre(16)
        half = np.diff(edges)[:, None] / 2
        t = np.exp(edges[:-1, None] + half * (x + 1))
        return (t * self.density(t, candidates) * half * weights).sum()

    def loglik(self, data, names):
        total = 0.0
        for row in data.to_dict("records"):
            candidates, entry = np.array([row[name] for name in names]), row.get("entry", 0.0)
            if row["omega"] == "exact":
                p = self.density(row["t"], candidates)
            elif row["omega"] == "right":
                p = self.sf(row["t"])[0]
            else:
                a, b = (0, row["t"]) if row["omega"] == "left" else (row["t"], row["t_upper"])
                p = self.window(max(a, entry), b, candidates)
            total += row.get("count", 1) * np.log(p / self.sf(entry)[0])
        return total
