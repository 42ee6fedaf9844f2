"""The default learner: it ranks the demands, and runs members whose fate is in doubt."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from fragilis import _checks as check
from fragilis import units
from fragilis._checks import Floats
from fragilis.curves.curve import Curve
from fragilis.errors import ConvergenceWarning, FitWarning, InputError, quiet, warn
from fragilis.fit.clusters import Clusters
from fragilis.learners.boundary import BoundaryDesign
from fragilis.learners.candidates import PROXY, Candidates
from fragilis.learners.design import Design, Estimate
from fragilis.learners.learner import Learner
from fragilis.learners.models.scaling import Scaling
from fragilis.learners.models.severity import Regression, Severity, Terms
from fragilis.learners.pool_curves import band_width, pool_curve, small_pool
from fragilis.risk.hazard import Hazard, event_rates, matched

# A structure that yields behaves like a softer, more damped one.
_PERIOD_RATIOS = np.array([0.8, 1, 1.25, 1.5, 2, 3])
_PERIODS_WITHOUT_A_PROXY = np.array([0.05, 0.1, 0.15, 0.2, 0.3, 0.45, 0.7, 1, 1.5, 2, 3, 4.5])
_FEWEST_RUNS_TO_STOP = 30
_MOST_FEATURES = 200
_TELLS_LITTLE = 0.1  # of the variance of failure, explained by all the features together


@dataclass(frozen=True, kw_only=True)
class Auto(Learner):
    """Regresses the rank of the demand on cheap features, and simulates near each threshold.

    Parameters
    ----------
    width : float, optional
        Stop once the 95% band is this narrow, in probability, on average where the curve is
        between 0.05 and 0.95. At least 30 runs are made, and the budget still holds.
    hazard : Hazard, optional
        Spend about half of the runs where they decide the annual rate under this hazard.
    features : list of str, optional
        By default the proxy's response L, PGA, PGV, CAV, and Sa at 5% and 25% damping from 0.8 to
        3 times the proxy's period; without a proxy, from 0.05 to 4.5 s. Of a table, all numeric
        columns.
    """

    width: float | None = None
    hazard: Hazard | None = None
    features: Sequence[str] | None = None

    name = "auto"

    def __post_init__(self) -> None:
        if self.width is not None:
            check.settle(self, width=check.fraction("width", self.width, zero=False))
        if not isinstance(self.hazard, Hazard | None):
            raise InputError(f"hazard must come from fg.read_hazard, not be {self.hazard!r}.")
        if self.features is not None:
            if not isinstance(self.features, list | tuple):
                raise InputError(f"features must be a list of names, not {self.features!r}.")
            check.settle(self, features=tuple(self.features))

    def _design(self, candidates: Candidates, thresholds: list[float] | None, seed: int) -> Design:
        return AutoDesign(self, candidates, thresholds, seed)

    def _feature_names(self, candidates: Candidates) -> list[str]:
        if self.features is not None:
            return list(self.features)
        if candidates.is_table:
            return candidates.columns()
        proxy = candidates.proxy
        periods = proxy.period * _PERIOD_RATIOS if proxy else _PERIODS_WITHOUT_A_PROXY
        spectra = [f"psa({t:.3g}, {d})" for t in periods.clip(1e-3, 100) for d in (0.05, 0.25)]
        return [*[PROXY] * bool(proxy), "pga", "pgv", "cav", *map(units.canonical_measure, spectra)]


class AutoDesign(BoundaryDesign):
    def __init__(
        self, learner: Auto, candidates: Candidates, thresholds: list[float] | None, seed: int
    ) -> None:
        names = learner._feature_names(candidates)
        check.count("The number of features", len(names), 0, _MOST_FEATURES)
        self._hazard = learner.hazard and matched(learner.hazard, candidates.unit, candidates.im)
        super().__init__(learner, candidates, thresholds, seed, candidates.table(names))
        if np.ptp(self._im) == 0:
            raise InputError(f"Every member has the same {candidates.im}, so there is no curve.")
        self._width = learner.width
        # Measures of motions are nearly lognormal. A table's columns can be anything.
        scaling = Scaling.fit(self._table, power=None if candidates.is_table else 0.0)
        self._terms = Terms(scaling, candidates.im)
        self._points = np.asfortranarray(self._terms(self._table), np.float32)  # quick to scan

    @cached_property
    def _clusters(self) -> Clusters:
        return self._candidates.clusters(self._im)

    @cached_property
    def _events(self) -> Floats:
        """The annual rate of the events that each member stands for."""
        assert self._hazard is not None
        (im, rate), groups = event_rates(self._hazard), self._clusters
        nearest = np.searchsorted((groups.centres[1:] + groups.centres[:-1]) / 2, im)
        return (np.bincount(nearest, rate, groups.counts.size) / groups.counts)[groups.labels]

    def _propose(self, n: int) -> list[int]:
        return [] if self._narrow_enough() else super()._propose(n)

    def _narrow_enough(self) -> bool:
        if self._width is None or self._labelled(0)[0].size < _FEWEST_RUNS_TO_STOP:
            return False
        with quiet():
            return all(
                self._bracketed(t) and self._width >= band_width(self._curve(t))
                for t in self._within_reach()[::-1]
            )

    def _near_boundary(self, threshold: float, n: int) -> list[int]:
        """Each member is drawn in proportion to how much it would move the curve. The runs then
        resemble the members that matter, and what the model leaves out averages away; taking the
        nearest or the most informative ones instead biases the curve."""
        plane, free = self._regression(threshold).plane, self._eligible & ~self._taken
        if not free.any():
            return []
        squares = (self._points @ plane[1:].astype(np.float32) + np.float32(plane[0])) ** 2
        squares[~free] = np.inf
        weights = np.exp(np.maximum(squares.min() - squares, -100) / 2).astype(float) * free
        if self._hazard is not None and (rate := weights @ self._events) > 0:
            weights *= 1 + self._events * (weights.sum() / rate)
        chosen = []
        for _ in range(min(n, int(free.sum()))):
            total = np.cumsum(weights)
            chosen.append(int(np.searchsorted(total, self._rng.random() * total[-1], "right")))
            weights[chosen[-1]] = 0
        return chosen

    def _regression(self, threshold: float) -> Regression:
        indices, demands = self._told()
        valid = ~np.isnan(demands)
        local = len(self._thresholds) > 1
        return Regression(
            self._points[indices[valid]].astype(float), demands[valid], threshold, local
        )

    def _model(self, threshold: float, fit: Regression) -> Severity:
        return Severity(self._terms, fit.plane, fit.covariance, self._safe_below(threshold))

    def _curve(self, threshold: float) -> Curve:
        """In single precision, since a study with a width asks before every run."""
        model = self._model(threshold, self._regression(threshold))
        probabilities, errors = model.predict(self._table, self._points)
        return pool_curve(self._clusters, self._with_labels(probabilities, threshold), errors)

    def _estimate(self, threshold: float) -> Estimate:
        fit = self._regression(threshold)
        estimate, doubts = self._estimate_from(self._model(threshold, fit), threshold), []
        advice = "Add columns" if self._candidates.is_table else "Pass a closer proxy or features"
        p, where = (
            ndtr(fit.plane[0] + self._points @ fit.plane[1:]),
            "" if self._labels_only else f" above {threshold:g}",
        )
        if fit.misfits():
            doubts.append(
                f"For demand{where}, the runs depend on the features in a way that the learner's "
                f"model cannot follow, so the curve may lie outside its band. {advice} that rise "
                "steadily with the demand, or check the curve with method='random'."
            )
        elif p.var() < _TELLS_LITTLE * p.mean() * (1 - p.mean()):
            doubts.append(
                f"For demand{where}, the features say almost nothing of which members fail. "
                f"{advice}, or check the simulator."
            )
        found = warn(map(FitWarning, doubts)) + small_pool(estimate.curve)  # type: ignore[arg-type]
        if self._width is not None and (width := band_width(estimate.curve)) > self._width:
            message = f"For demand{where}, the band is {width:.3g} wide, not {self._width:g}."
            found += warn([ConvergenceWarning(f"{message} Raise the budget.")])
        curve = replace(estimate.curve, warnings=estimate.curve.warnings + found)
        return replace(estimate, curve=curve)
