"""Logistic regression under Student priors, which keep separable data finite."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from fragilis._checks import Floats, Ints
from fragilis.errors import InputError

PRIOR_SCALE, PRIOR_FREEDOM = 25.0, 7.0
_BLOCK = 2**21


@dataclass(frozen=True, eq=False)
class Logistic:
    signed: Floats  # (rows, terms), negated in the rows that did not exceed

    @classmethod
    def of(cls, terms: Floats, exceeded: Floats) -> "Logistic":
        return cls(terms * (2 * exceeded - 1)[:, None])

    def log_posterior(self, coefficients: Floats) -> Floats:
        """Of each row of `coefficients`, up to a constant."""
        log_kernels = np.log1p((coefficients / PRIOR_SCALE) ** 2 / PRIOR_FREEDOM)
        total = -(PRIOR_FREEDOM + 1) / 2 * log_kernels.sum(axis=1)
        for rows in np.array_split(self.signed, 1 + len(self.signed) * len(coefficients) // _BLOCK):
            margins = coefficients @ rows.T
            logliks = np.minimum(margins, 0) - np.log1p(np.exp(-np.abs(margins).clip(max=40)))
            total += logliks.sum(axis=1)
        return total

    def mode(self) -> Floats:
        theta = np.zeros(self.signed.shape[1])
        for _ in range(500):
            slope = expit(-self.signed @ theta) @ self.signed - _prior_precision(theta) * theta
            step = np.linalg.solve(self.curvature(theta), slope)
            if slope @ step < 1e-12:
                return theta + step
            trials = theta + np.array([[2.0], [1.0], [0.5], [0.1], [0.01]]) * step
            best = trials[np.argmax(self.log_posterior(trials))]
            theta = theta + step if slope @ step < 1e-6 else best
        raise InputError("The surface's fit did not converge. Lower the degree.")

    def curvature(self, theta: Floats) -> Floats:
        """With the prior as the normal that touches it at `theta`, so it is always positive."""
        p = expit(self.signed @ theta)
        return self.signed.T * (p * (1 - p)) @ self.signed + np.diag(_prior_precision(theta))

    def grouped_covariance(self, theta: Floats, groups: Ints) -> Floats:
        """A jackknife that leaves out one group at a time, by one Newton step for each.

        The prior's share is added, so what the data leave open stays open.
        """
        whole = self.curvature(theta)
        miss = expit(-self.signed @ theta)
        inverse = np.linalg.inv(whole)
        covariance = inverse * _prior_precision(theta) @ inverse
        ends = np.cumsum(np.bincount(groups))
        for rows in np.split(np.argsort(groups, kind="stable"), ends[:-1]):
            terms, misses = self.signed[rows], miss[rows]
            without_group = whole - terms.T * (misses * (1 - misses)) @ terms
            shift = np.linalg.solve(without_group, misses @ terms)
            covariance += np.outer(shift, shift)
        return covariance


def _prior_precision(theta: Floats) -> Floats:
    return (PRIOR_FREEDOM + 1) / (PRIOR_FREEDOM * PRIOR_SCALE**2 + theta**2)
