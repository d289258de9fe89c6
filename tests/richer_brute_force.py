"""The likelihood of richer records, row by row and state by state, with no survsys code."""

from itertools import product

import numpy as np
import pandas as pd
from brute_force import DISTRIBUTIONS, works
from scipy import special

NODES, WEIGHTS = special.roots_legendre(40)


def cell(row, column, default):
    """A cell's value, or the default where it is blank or the column is absent."""
    value = row.get(column)
    return default if pd.isna(value) or value == "" else value


class RicherBruteForce:
    """A system whose records may have teardowns, inspected parts and installed ages.

    `components` maps a name to (family, parameters). A parameter beyond the family's own is the
    coefficient of the covariate `load` on log life. `masking` is a table of P(set | cause).
    """

    def __init__(self, tree, components, masking=None):
        self.names = list(components)
        self.masking = masking
        self.parts = []
        for family, par in components.values():
            size = DISTRIBUTIONS[family].__code__.co_argcount
            self.parts.append((*DISTRIBUTIONS[family](*par[:size]), sum(par[size:])))
        states = list(product([False, True], repeat=len(components)))
        self.working = np.array([up for up in states if works(tree, up)])
        self.critical = [
            np.array([up for up in self.working if not works(tree, [*up[:j], False, *up[j + 1 :]])])
            for j in range(len(components))
        ]

    def column(self, row, suffix, default):
        """Each component's `<name>.<suffix>`, with shape (component, 1)."""
        return np.array([[cell(row, f"{name}.{suffix}", default)] for name in self.names], float)

    def each(self, method, t, row):
        """Each component's "sf" or "pdf" at system ages that broadcast to (component, age)."""
        values = []
        for (dist, args, effect), age in zip(self.parts, t - self.column(row, "installed", 0)):
            pace = np.exp(-effect * row.get("load", 0))
            value = getattr(dist, method)(age * pace, *args)
            values.append(value * pace if method == "pdf" else value)
        return np.array(values)

    def masses(self, states, t, row):
        """The chance of each component's state and of its findings: (state, component, age)."""
        ok = self.column(row, "ok_at", 0)
        dead = self.column(row, "dead_at", np.inf)
        at_ok, at_t, at_dead = (self.each("sf", age, row) for age in (ok, t, dead))
        up = np.maximum(np.minimum(at_ok, at_t) - at_dead, 0)
        down = np.maximum(at_ok - np.maximum(at_dead, at_t), 0)
        return np.where(states[..., None], up, down)

    def survival(self, t, row):
        """The chance that the system works at `t`, and that its parts are as found."""
        return self.masses(self.working, np.array([t]), row).prod(axis=1).sum()

    def densities(self, t, row):
        """The density of a failure by each cause, with the findings: (component, age)."""
        inside = (self.column(row, "ok_at", 0) < t) & (t <= self.column(row, "dead_at", np.inf))
        masses = np.split(
            self.masses(np.vstack(self.critical), t, row),
            np.cumsum([len(states) for states in self.critical[:-1]]),
        )
        others = [
            np.delete(own, j, axis=1).prod(axis=1).sum(axis=0) for j, own in enumerate(masses)
        ]
        return self.each("pdf", t, row) * inside * others

    def window(self, a, b, row):
        """The densities' integrals over (a, b], in pieces between the findings.

        A hazard may be infinite at `a`, so the nodes crowd leftwards, and ages count from `a`.
        """
        shifted = row | {
            f"{name}.{suffix}": cell(row, f"{name}.{suffix}", default) - a
            for name in self.names
            for suffix, default in (("installed", 0), ("ok_at", 0), ("dead_at", np.inf))
        }
        findings = [age for column, age in shifted.items() if column.endswith("_at")]
        edges = np.unique(np.clip([0, b - a, *findings], 0, b - a))
        u = (NODES + 1) / 2
        widths = np.diff(edges)[:, None]
        t = edges[:-1, None] + widths * u**6
        return self.densities(t.ravel(), shifted) @ (widths * 3 * u**5 * WEIGHTS).ravel()

    def by_cause(self, row):
        """A failure's likelihood, split by cause."""
        reported = cell(row, "cause", "|".join(self.names))
        confirmed = cell(row, "cause.confirmed", reported)
        weights = np.isin(self.names, confirmed.split("|")).astype(float)
        if self.masking is not None:
            weights *= self.masking.loc[reported, self.names].to_numpy()
        if row["omega"] == "exact":
            return weights * self.densities(np.array([row["t"]]), row)[:, 0]
        a, b = (0, row["t"]) if row["omega"] == "left" else (row["t"], row["t_upper"])
        return weights * self.window(max(a, cell(row, "entry", 0)), b, row)

    def loglik(self, data):
        """Each row is conditional on a working system at entry, whatever was found later."""
        total = 0.0
        for row in data.to_dict("records"):
            running = row["omega"] == "right"
            p = self.survival(row["t"], row) if running else self.by_cause(row).sum()
            unseen = {key: value for key, value in row.items() if not key.endswith("_at")}
            if entry := cell(row, "entry", 0):
                p /= self.survival(entry, unseen)
            total += row.get("count", 1) * np.log(p)
        return total

    def forecast(self, running, horizon):
        """The expected failures by each cause, among rows that are units still running."""
        return sum(
            row.get("count", 1)
            * self.window(row["t"], row["t"] + horizon, row)
            / self.survival(row["t"], row)
            for row in running.to_dict("records")
        )
