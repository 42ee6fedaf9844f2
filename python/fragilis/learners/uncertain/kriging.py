"""The dual metamodel: kriging of the mean and spread of log demand over the records."""

import warnings
from typing import Any

import numpy as np
from scipy.special import ndtr
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from fragilis._checks import Floats
from fragilis.errors import InputError
from fragilis.learners.uncertain.problem import Method, Proposals, Run

_TOLERANCE = 1 / 20  # of the spread of the first design's values
_MOST_POINTS = 300
_CANDIDATES = 500


def expected_feasibility(gap: Floats, spread: Floats) -> Floats:
    """E[max(2 spread - |G - threshold|, 0)] for a normal G whose mean is `gap` from it."""

    def ramp(z: Floats) -> Floats:
        return z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)

    z = -np.abs(gap) / np.maximum(spread, 1e-12)
    return spread * (ramp(z + 2) - 2 * ramp(z) + ramp(z - 2))


class Kriging(Method):
    """Demand is taken as lognormal over the records, so a new point costs a run of every one."""

    def proposals(self) -> Proposals:
        problem, records = self.problem, self.problem.record_count
        yield from self._asked(self._initial_runs())
        tolerance = _TOLERANCE * np.nanstd(np.log(problem.bounded(self.demands)))
        points = np.concatenate(problem.points(slice(_CANDIDATES)))
        luck = np.tile(
            np.random.default_rng(problem.seed).standard_normal(len(points) // problem.levels.size),
            problem.levels.size,
        )
        x, untried = problem.unit(points, logarithmic=True), np.ones(len(points), bool)
        for _ in range(_MOST_POINTS):
            (mean, mean_error), (spread, spread_error) = (
                m.predict(x, return_std=True) for m in self._models(self.demands)
            )
            gaps = (mean + luck * spread)[:, None] - np.log(problem.thresholds)
            gains = untried * expected_feasibility(
                gaps, np.hypot(mean_error, luck * spread_error)[:, None]
            ).max(axis=1)
            if gains.max() < tolerance:
                return
            if self._room() < records:
                break
            untried[best := np.argmax(gains)] = False
            yield from self._asked([Run(record, points[best]) for record in range(records)])
        self.converged = False

    def probabilities(self, demands: Floats) -> tuple[Floats, Floats]:
        """The band holds the sampling error alone, and nothing of the lognormal assumption."""
        problem, models, shares = self.problem, self._models(demands), []
        for x in problem.unit(problem.points(slice(None)), logarithmic=True):
            mean, spread = (model.predict(x)[:, None] for model in models)
            shares.append(
                ndtr((mean - np.log(problem.thresholds)) / spread.clip(1e-6)).mean(axis=0)
            )
        return np.array(shares), self._with_sampling_error(
            np.tile(shares, (self.DRAWS, 1, 1)), problem.records.size
        )

    def _models(self, demands: Floats) -> list[Any]:
        problem, records = self.problem, self.problem.record_count
        logs = np.log(problem.bounded(demands)).reshape(-1, records)
        usable = (~np.isnan(logs)).sum(axis=1) >= 2
        if usable.sum() < 3:
            raise InputError("Kriging needs demands from two or more records at each point.")
        x = problem.unit(
            np.array([run.point for run in self.runs[::records]])[usable], logarithmic=True
        )
        kernel = kernels.ConstantKernel() * kernels.Matern(np.ones(x.shape[1]), (0.05, 50), nu=2.5)
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", ConvergenceWarning
            )  # an idle input's length hits its bound
            targets = np.nanmean(logs[usable], axis=1), np.nanstd(logs[usable], axis=1, ddof=1)
            return [
                GaussianProcessRegressor(kernel, alpha=1e-6, normalize_y=True).fit(x, y)
                for y in targets
            ]
