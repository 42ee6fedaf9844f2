"""An ordered probit: how the rank of a demand depends on the features.

A hidden severity is linear in the features, plus normal scatter of unit size, and the demand is
any rising function of it. Only the order of the demands enters. So their unit and distribution do
not matter, a collapse is the top class, and labels are the case of two classes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from fragilis._checks import Floats, Ints
from fragilis.errors import InputError

_RUNS_IN_A_CLASS = 6
_MOST_CLASSES = 25
_PRIOR_WEIGHT = 4.0  # how many coefficients a group's prior spread counts for
_FAR = 30.0  # stands for an infinite cut
_SETTLED = 0.01  # twice the gain in log-likelihood that another step promises


def class_limits(demands: Floats, threshold: float) -> Floats:
    """Rising upper limits of classes of demand, none empty. One falls at the threshold."""
    ordered, step = np.sort(demands), max(_RUNS_IN_A_CLASS, demands.size // _MOST_CLASSES)
    safe, standing = np.searchsorted(ordered, threshold, "right"), np.isfinite(ordered).sum()
    below, above = (
        np.arange(safe, step // 2, -step),
        np.arange(safe, ordered.size - step // 2, step),
    )
    limits = np.unique(ordered[np.r_[below, above, safe, max(safe, standing)] - 1])
    return limits[limits < ordered[-1]]


@dataclass(frozen=True)
class OrderedProbit:
    """The mode of the posterior. `covariance` is of the cuts and then the slopes."""

    cuts: Floats
    slopes: Floats
    covariance: Floats
    log_evidence: float

    @classmethod
    def fit(cls, terms: Floats, classes: Ints, groups: Ints, spreads: Floats) -> "OrderedProbit":
        """Slopes have normal priors. Each group's spread starts at `spreads` and follows the data,
        so that a demand which the features decide gets a sharp step."""
        runs, size = _Runs(terms, classes), int(classes.max())
        theta, variances = _first_guess(terms, classes, spreads[groups]), spreads**2
        if not np.isfinite(runs.height(theta)):
            theta = _first_guess(0 * terms, classes, spreads[groups])
        for _ in range(100):
            prior = np.append(np.full(size, 1e-8), 1 / variances[groups])
            height, gradient, information = runs.curvature(theta)
            height, gradient = height - prior @ theta**2 / 2, gradient - prior * theta
            covariance = np.linalg.inv(information + np.diag(prior))
            step = covariance @ gradient
            used = np.bincount(groups, (1 - prior * np.diag(covariance))[size:], spreads.size)
            squares = np.bincount(groups, theta[size:] ** 2, spreads.size)
            wanted = (_PRIOR_WEIGHT * spreads**2 + squares) / (_PRIOR_WEIGHT + used)
            if gradient @ step < _SETTLED and (np.abs(wanted / variances - 1) < 0.1).all():
                break
            for _ in range(60):
                if runs.height(theta + step) - prior @ (theta + step) ** 2 / 2 >= height - 1e-9:
                    break
                step /= 2
            theta, variances = theta + step, wanted
        if not np.isfinite([height, *step]).all():
            raise InputError("The runs cannot be fitted to the features. Check the pool's columns.")
        evidence = height + (np.linalg.slogdet(covariance)[1] + np.log(prior[size:]).sum()) / 2
        # As in least squares, the scatter looks too small by the share of runs that the fit used.
        inflation = classes.size / max(classes.size - used.sum() - 1, 1)
        return cls(theta[:size], theta[size:], covariance * inflation, float(evidence))

    def plane(self, cut: int) -> tuple[Floats, Floats]:
        """Intercept and slopes of the probit of exceeding a cut, and their covariance."""
        kept = np.append(cut, self.cuts.size + np.arange(self.slopes.size))
        signs = np.append(-1, np.ones(self.slopes.size))
        covariance = self.covariance[np.ix_(kept, kept)] * np.outer(signs, signs)
        return np.append(-self.cuts[cut], self.slopes), covariance


def _first_guess(terms: Floats, classes: Ints, spreads: Floats) -> Floats:
    """Ridge regression on each class's normal score."""
    shares = np.bincount(classes) / classes.size
    tops, centre = np.cumsum(shares), terms.mean(axis=0)
    scores, terms = ndtri(tops - shares / 2)[classes], terms - centre
    slopes = np.linalg.solve(terms.T @ terms + np.diag(0.5 / spreads**2), terms.T @ scores)
    scatter = max(np.std(scores - terms @ slopes), 0.3)
    return np.append(ndtri(tops[:-1]) + centre @ slopes, slopes) / scatter


class _Runs:
    """The likelihood. Each run's scatter lies between two values, both linear in the parameters."""

    def __init__(self, terms: Floats, classes: Ints) -> None:
        size = int(classes.max())
        picks = np.eye(size + 2)[:, 1:-1]
        self._lower, self._upper = (np.hstack([picks[classes + k], -terms]) for k in (0, 1))
        self._bottom, self._top = classes == 0, classes == size

    def _ends(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        low = np.where(self._bottom, -_FAR, self._lower @ theta)
        high = np.where(self._top, _FAR, self._upper @ theta)
        side = np.where(low > 0, -1, 1)  # a difference of two lower tails keeps its digits
        return low, high, side * (ndtr(side * high) - ndtr(side * low))

    def height(self, theta: Floats) -> float:
        mass = self._ends(theta)[2]
        return float(np.log(mass).sum()) if mass.min() > 0 else -np.inf

    def curvature(self, theta: Floats) -> tuple[float, Floats, Floats]:
        low, high, mass = self._ends(theta)
        at_low, at_high = density(low) / mass, density(high) / mass
        scores = self._upper * at_high[:, None] - self._lower * at_low[:, None]
        information = scores.T @ scores + self._upper.T * (high * at_high) @ self._upper
        information -= self._lower.T * (low * at_low) @ self._lower
        return float(np.log(mass).sum()), scores.sum(axis=0), information


def density(z: Floats) -> Floats:
    return np.exp(-np.minimum(z**2, 1200) / 2) / np.sqrt(2 * np.pi)
