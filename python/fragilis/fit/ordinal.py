"""Ordered outcomes: a cumulative link model, whose shared slope keeps the curves from crossing."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from fragilis._checks import Floats, Ints
from fragilis.fit.goodness import Test, score_test, tail_test
from fragilis.fit.likelihood import Likelihood, binned, grid_step, pooled_fractions
from fragilis.fit.links import LINKS, log_between, state_log_probabilities


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Ordinal(Likelihood):
    log_im: Floats
    ranks: Ints  # from 0 to `cuts`
    cuts: int

    def describe(self) -> str:
        by_state = ", ".join(f"{n:,.10g}" for n in np.bincount(self.ranks, self.weights))
        return f"{self.observations:,.10g} observations; by state {by_state}"

    def fractions(self, state: int) -> pd.DataFrame:
        return pooled_fractions(self.log_im, (self.ranks > state) * self.weights, self.weights)

    def row_logliks(self, thetas: Floats) -> Floats:
        edges = np.pad(thetas[:, :-1], [(0, 0), (1, 1)], constant_values=(np.inf, -np.inf))
        trend = thetas[:, -1:] * self.log_im
        return log_between(
            edges[:, self.ranks + 1] + trend, edges[:, self.ranks] + trend, LINKS[self.link]
        )

    def log_jeffreys(self, thetas: Floats) -> Floats:
        return np.concatenate(
            [self._half_log_determinant(b) for b in np.array_split(thetas, 1 + len(thetas) // 256)]
        )

    def simulated(self, theta: Floats, rng: np.random.Generator) -> Self:
        x = np.repeat(self.log_im, np.rint(self.weights).astype(np.int64))
        reached = rng.random((x.size, 1)) < self.probability_of(theta[:-1] + theta[-1] * x[:, None])
        return replace(
            self, log_im=x, ranks=reached.sum(axis=1), weights=np.ones(x.size), records=None
        )

    def condensed(self, theta: Floats) -> Self:
        x, counts = self._table(grid_step(theta))
        nodes, ranks = np.nonzero(counts)
        return replace(
            self, log_im=x[nodes], ranks=ranks, weights=counts[nodes, ranks], records=None
        )

    def separated(self) -> bool:
        x, ranks = self.log_im[self.weights > 0], self.ranks[self.weights > 0]
        return all(
            x[ranks <= cut].max(initial=-np.inf) <= x[ranks > cut].min(initial=np.inf)
            for cut in range(self.cuts)
        )

    def estimate(self, start: Floats) -> Floats:
        if not np.bincount(self.ranks, self.weights, self.cuts + 1).all():
            return np.full(start.size, np.nan)
        return super().estimate(start)

    def flat(self) -> Floats:
        """The best curves that ignore intensity."""
        reached = 1 - np.cumsum(np.bincount(self.ranks, self.weights))[:-1] / self.observations
        return np.append(LINKS[self.link].ppf(reached), 0)

    def by_statsmodels(self) -> Floats:
        """Its model takes no weights and stops early, so Newton's method finishes the job."""
        from statsmodels.miscmodels.ordinal_model import OrderedModel

        start = self.flat()
        if (self.weights == 1).all() and self.link != "cloglog":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                model = OrderedModel(self.ranks, self.log_im[:, None], distr=self.link)
                found = model.fit(method="bfgs", disp=False, skip_hessian=True).params
            start = np.append(-model.transform_threshold_params(found)[1:-1], found[0])
        return self.estimate(start)

    def shape_test(self, theta: Floats) -> Test:
        return tail_test(*self._table(grid_step(theta)), theta, LINKS[self.link], self.dispersion)

    def shared_slope_test(self, theta: Floats) -> Test:
        x, counts = self._table(grid_step(theta))
        own_slopes = x[:, None, None] * np.eye(self.cuts)
        link = LINKS[self.link]
        return score_test("the score test", x, counts, theta, link, own_slopes, self.dispersion)

    def counts(self) -> tuple[Floats, Floats]:
        """Rising log-intensities, and the count of each state at each."""
        return self._table(1e-300)

    def _table(self, step: float) -> tuple[Floats, Floats]:
        return binned(self.log_im, np.eye(self.cuts + 1)[self.ranks] * self.weights[:, None], step)

    @cached_property
    def _design(self) -> tuple[Floats, Floats]:
        """Intensities and their counts. The prior is smooth, so a coarse grid will do."""
        x, counts = binned(self.log_im, self.weights[:, None], np.ptp(self.log_im) / 100)
        return x[counts[:, 0] > 0], counts[counts[:, 0] > 0, 0]

    def _half_log_determinant(self, thetas: Floats) -> Floats:
        (x, counts), link, cut = self._design, LINKS[self.link], np.arange(self.cuts)
        eta = thetas[:, None, :-1] + thetas[:, None, -1:] * x[:, None]
        with np.errstate(all="ignore"):
            log_f, log_p = link.log_pdf(eta), state_log_probabilities(eta, link)
            own = np.exp(2 * log_f - log_p[..., :-1]) + np.exp(2 * log_f - log_p[..., 1:])
            shared = -np.exp(log_f[..., :-1] + log_f[..., 1:] - log_p[..., 1:-1])
            total = own.copy()  # of each row of the tridiagonal information on the predictors
            total[..., :-1] += shared
            total[..., 1:] += shared
            matrix = np.zeros((len(thetas), self.cuts + 1, self.cuts + 1))
            matrix[:, cut, cut] = counts @ own
            matrix[:, cut[1:], cut[:-1]] = matrix[:, cut[:-1], cut[1:]] = counts @ shared
            matrix[:, -1, :-1] = matrix[:, :-1, -1] = (counts * x) @ total
            matrix[:, -1, -1] = ((counts * x**2) @ total).sum(axis=1)
            sign, logarithm = np.linalg.slogdet(matrix)
        return np.where(sign > 0, logarithm / 2, -np.inf)
