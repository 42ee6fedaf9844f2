"""Failures out of trials at each intensity: 0/1 outcomes and multiple stripes."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import gammaln

from fragilis import _core
from fragilis._checks import Bools, Floats
from fragilis.fit.goodness import Test, tail_test
from fragilis.fit.likelihood import Likelihood, binned, grid_step, pooled_fractions
from fragilis.fit.links import LINKS


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Binary(Likelihood):
    log_im: Floats
    failures: Floats
    trials: Floats

    default_intervals = "penalised"

    @property
    def observations(self) -> float:
        return float(self.weights @ self.trials)

    def describe(self) -> str:
        return (
            f"{self.weights @ self.failures:,.10g} failures in {self.observations:,.10g} outcomes "
            f"at {self._pooled[0].size:,} intensities"
        )

    def fractions(self, state: int) -> pd.DataFrame:
        x, failed, survived = self._pooled
        return pooled_fractions(x, failed, failed + survived)

    def row_logliks(self, thetas: Floats) -> Floats:
        link, eta = LINKS[self.link], self.index(thetas, self.log_im, 0)
        return self.failures * link.log_cdf(eta) + (self.trials - self.failures) * link.log_sf(eta)

    def loglik(self, thetas: Floats) -> Floats:
        return self._sums(thetas)[:, 0] + self._binomial_coefficients

    def log_jeffreys(self, thetas: Floats) -> Floats:
        return self._sums(thetas)[:, 1]

    def shape_test(self, theta: Floats) -> Test:
        x, failed, survived = self.condensed(theta)._pooled
        counts = np.column_stack([survived, failed])
        return tail_test(x, counts, theta, LINKS[self.link], self.dispersion)

    def simulated(self, theta: Floats, rng: np.random.Generator) -> Self:
        trials = np.rint(self.trials * self.weights)
        p = self.probability_of(self.index(theta[None], self.log_im, 0)[0])
        failures = rng.binomial(trials.astype(np.int64), p).astype(float)
        return replace(self, failures=failures, trials=trials, weights=np.ones(trials.size))

    def condensed(self, theta: Floats) -> Self:
        x, *counts = self._pooled
        x, pooled = binned(x, np.column_stack(counts), grid_step(theta))
        return replace(
            self,
            log_im=x,
            failures=pooled[:, 0],
            trials=pooled.sum(axis=1),
            weights=np.ones(x.size),
            records=None,
        )

    def outcomes(self) -> Self:
        weights = np.append(self.failures, self.trials - self.failures) * np.tile(self.weights, 2)
        kept = weights > 0
        return replace(
            self,
            log_im=np.tile(self.log_im, 2)[kept],
            failures=np.repeat([1.0, 0.0], self.log_im.size)[kept],
            trials=np.ones(kept.sum()),
            weights=weights[kept],
            records=None if self.records is None else np.tile(self.records, 2)[kept],
        )

    def separated(self) -> bool:
        _, failed, survived = self._pooled
        return bool(_ordered(survived[None], failed[None])[0])

    def counts(self) -> tuple[Floats, Floats]:
        """Rising log-intensities, and the survivals and failures at each."""
        x, failed, survived = self._pooled
        return x, np.column_stack([survived, failed])

    def falls(self) -> bool:
        """Whether every failure is at or below every survival."""
        _, failed, survived = self._pooled
        return bool(_ordered(failed[None], survived[None])[0])

    def flat(self) -> Floats:
        """The best curve that ignores intensity; a safe place to start from."""
        return np.array([LINKS[self.link].ppf(self.weights @ self.failures / self.observations), 0])

    def by_statsmodels(self) -> Floats:
        from statsmodels.genmod import families
        from statsmodels.genmod.generalized_linear_model import GLM

        # A long table goes to statsmodels pooled on a grid, which saves most of its memory.
        x, failed, survived = (
            self.condensed(self.flat()) if self.weights.size > 10_000 else self
        )._pooled
        family = families.Binomial(getattr(families.links, LINKS[self.link].statsmodels_name)())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # two stripes fit perfectly, and that is no fault
            model = GLM(np.column_stack([failed, survived]), np.vander(x, 2, True), family)
            found = model.fit().params
        # statsmodels clips probabilities at 1e-16, so a far outlier leaves it short too. The
        # core takes the last step, on the whole table.
        starts = np.array([np.nan_to_num(found), self.flat()])
        return self.estimate(starts[np.argmax(self.loglik(starts))])

    def estimate(self, start: Floats) -> Floats:
        x, failed, survived = self._pooled
        return self._fits(x, failed[None], survived[None], start, np.array([self.penalised]))[0]

    def refit(self, start: Floats) -> tuple[Floats, bool]:
        thetas, separated = self.refit_weights(self.weights[None], start)
        return thetas[0], bool(separated[0])

    def refit_weights(self, weights: Floats, start: Floats) -> tuple[Floats, Bools]:
        order = np.argsort(self.log_im)
        x, weights = self.log_im[order], weights[:, order]
        failed, survived = (
            weights * c[order] for c in (self.failures, self.trials - self.failures)
        )
        firsts = np.flatnonzero(np.diff(x, prepend=-np.inf))
        if firsts.size < x.size:
            x = x[firsts]
            failed, survived = (np.add.reduceat(c, firsts, axis=1) for c in (failed, survived))
        separated = _ordered(survived, failed) | _ordered(failed, survived)
        thetas = self._fits(x, failed, survived, start, separated | self.penalised)
        thetas[~(failed.any(axis=1) & survived.any(axis=1))] = np.nan
        return thetas, separated

    def _fits(
        self, x: Floats, failed: Floats, survived: Floats, start: Floats, penalised: Bools
    ) -> Floats:
        code = LINKS[self.link].code
        return _core.binary_fits(x, failed, survived, code, (start[0], start[1]), penalised)

    def _sums(self, thetas: Floats) -> Floats:
        return _core.binary_logliks(*self._pooled, LINKS[self.link].code, thetas)

    @cached_property
    def _pooled(self) -> tuple[Floats, Floats, Floats]:
        """Rising log-intensities, and the failures and survivals at each."""
        counts = (
            np.column_stack([self.failures, self.trials - self.failures]) * self.weights[:, None]
        )
        x, pooled = binned(self.log_im, counts, step=1e-300)
        used = pooled.any(axis=1)
        return x[used], pooled[used, 0], pooled[used, 1]

    @cached_property
    def _binomial_coefficients(self) -> float:
        n, k = self.trials + 1, self.failures + 1
        return float(self.weights @ (gammaln(n) - gammaln(k) - gammaln(n - k + 1)))


def _ordered(lower: Floats, upper: Floats) -> Bools:
    """For each row of counts by rising intensity: is all of `lower` at or below all of `upper`?"""
    last_of_lower = lower.shape[1] - 1 - np.argmax(lower[:, ::-1] > 0, axis=1)
    return last_of_lower <= np.argmax(upper > 0, axis=1)
