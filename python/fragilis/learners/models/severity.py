"""The default learner's model of each member: a hidden severity, and the chance that it fails."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from fragilis._checks import Floats
from fragilis.learners.models.ranks import OrderedProbit, class_limits, density
from fragilis.learners.models.scaling import Scaling
from fragilis.sampling.features import at_risk

_CENTRES = np.linspace(-3, 3, 7)  # of the basis, in standard deviations of the scaled intensity
_SPREADS = np.array([1.0, 0.3, 0.3])  # of the slopes on features, basis functions and trial terms
_NEAR = 2.5  # scatters from a threshold, beyond which other thresholds' runs count only as labels
_MISFIT_ODDS = 1000.0
_MISFIT_GAIN = 0.25  # in log-likelihood per run, so that many runs do not flag a tiny misfit
# No plane is exactly right. This much of the scatter stays in the band however many runs are made.
_ERROR_OF_FORM = 0.05


@dataclass(frozen=True, eq=False)
class Terms:
    """The scaled features, then Gaussian basis functions of intensity, for a curve of any shape."""

    scaling: Scaling
    im: str
    centres: tuple[float, ...] = tuple(_CENTRES.tolist())
    width: float = 0.7

    def __call__(self, table: pd.DataFrame) -> Floats:
        points = self.scaling(table)
        im = points[:, [self.scaling.names.index(self.im)]].clip(self.centres[0], self.centres[-1])
        basis = np.exp(-0.5 * ((im - self.centres) / self.width) ** 2)
        return np.hstack([points, basis / np.linalg.norm(basis, axis=1, keepdims=True)])


class Regression:
    """The ordered probit of some runs, for one threshold."""

    def __init__(self, terms: Floats, demands: Floats, threshold: float, local: bool) -> None:
        """`local` is for a study of several thresholds, which may hang on different features."""
        self._terms, self._demands = terms, demands
        self._groups = (np.arange(terms.shape[1]) >= terms.shape[1] - _CENTRES.size).astype(int)
        self._limits = class_limits(demands, threshold)
        self._fit = self._solve()
        if local:
            own = self._fit.intercepts[(self._limits <= threshold).sum() - 1]
            self._limits = self._limits[np.abs(self._fit.intercepts - own) <= _NEAR]
            self._fit = self._solve()
        self.plane, self.covariance = self._fit.plane((self._limits <= threshold).sum() - 1)

    def _solve(self, trial: Floats | None = None) -> OrderedProbit:
        terms = self._terms if trial is None else np.hstack([self._terms, trial])
        groups = np.append(self._groups, np.full(terms.shape[1] - self._groups.size, 2))
        classes = np.searchsorted(self._limits, self._demands)
        return OrderedProbit.fit(terms, classes, groups, _SPREADS)

    def misfits(self) -> bool:
        """Whether the runs are far likelier with squares and products of the features."""
        points = self._terms[:, self._groups == 0]
        points = points - points.mean(axis=0)
        leading = points @ np.linalg.svd(points, full_matrices=False)[2][:5].T
        first, second = np.triu_indices(leading.shape[1])
        trial = np.hstack([points**2, leading[:, first] * leading[:, second]])
        trial = (trial - trial.mean(axis=0)) / (trial.std(axis=0) + 1e-12)
        gain = self._solve(trial).log_evidence - self._fit.log_evidence
        return bool(gain > max(np.log(_MISFIT_ODDS), _MISFIT_GAIN * len(points)))


@dataclass(frozen=True, eq=False)
class Severity:
    """Each member's failure probability. Members whose proxy stays below `safe_below` have none."""

    terms: Terms
    plane: Floats  # intercept and slopes of the probit
    covariance: Floats
    safe_below: float | None
    error_of_form: float = _ERROR_OF_FORM

    def scores(self, table: pd.DataFrame) -> Floats:
        return self.plane[0] + self.terms(table) @ self.plane[1:]

    def predict(self, table: pd.DataFrame, terms: Floats | None = None) -> tuple[Floats, Floats]:
        """Each member's probability, and its change with each independent error of the fit.

        `terms` are the table's, if they are at hand.
        """
        terms = self.terms(table) if terms is None else terms
        plane = self.plane.astype(terms.dtype)
        root = np.linalg.cholesky(self.covariance).astype(terms.dtype)
        errors = terms @ np.pad(root[1:], [(0, 0), (0, 1)])
        errors += np.append(root[0], self.error_of_form).astype(terms.dtype)
        scatter = np.sqrt(1 + np.einsum("ij,ij->i", errors, errors))
        z = ((plane[0] + terms @ plane[1:]) / scatter).astype(float)
        exposed = at_risk(table, self.safe_below)
        errors *= (density(z) / scatter * exposed).astype(terms.dtype)[:, None]
        return ndtr(z) * exposed, errors
