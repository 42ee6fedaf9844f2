"""The design behind `AIS`."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from fragilis._checks import Floats
from fragilis.curves.asymptotic import Asymptotic
from fragilis.curves.curve import Curve
from fragilis.errors import ConvergenceWarning, InputError, warn
from fragilis.fit.binary import quick_fit
from fragilis.fit.goodness import Test
from fragilis.fit.outcomes import fit_lognormal
from fragilis.fit.weighted_loss import WeightedLoss, sampling_density, two_run_test
from fragilis.learners.candidates import PROXY, Candidates
from fragilis.learners.design import Design, Estimate

_LEAST_STARTING_BETA = 0.3  # a proxy's curve can be a step, and the model's is not
_PENALTY_BESIDE_LIKELIHOOD = 0.01
_TEST_EVERY = 20  # draws
_ANCHOR_WEIGHT = 2.0
_COLD_ANCHOR_WEIGHT = 0.3  # heavier ones keep the draws spread over the whole pool for too long


@dataclass
class _Run:
    """One independent sequence of draws. A member drawn twice is simulated once."""

    members: list[int] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)  # frozen when drawn
    thetas: dict[float, Floats] = field(default_factory=dict)  # by threshold
    penalties: dict[float, float] = field(default_factory=dict)


class ImportanceDesign(Design):
    def __init__(
        self, learner: Any, candidates: Candidates, thresholds: list[float] | None, seed: int
    ) -> None:
        warm = candidates.proxy is not None and thresholds is not None and learner.guess is None
        super().__init__(
            learner, candidates, thresholds, seed, candidates.table([PROXY] if warm else [])
        )
        self._options, self._published = learner, learner.estimator == "published"
        self._require_positive_intensities()
        self._x = np.log(self._im)
        self._starts = {threshold: self._start(threshold) for threshold in self._thresholds}
        self._chains = [_Run() for _ in range(learner.runs)]
        self._next_test = learner.runs * (learner.initial + _TEST_EVERY)

    def _start(self, threshold: float) -> Floats | None:
        if self._options.guess:
            return np.array([np.log(self._options.guess[0]), self._options.guess[1]])
        if PROXY not in self._table:
            return None
        x, failed = self._x[:10_000], self._table[PROXY].to_numpy()[:10_000] > threshold
        if failed.all() or not failed.any():
            return None
        theta = WeightedLoss(x, failed * 1.0, np.ones(x.size)).best(0.0)
        return np.maximum(theta, [-np.inf, _LEAST_STARTING_BETA])

    def _propose(self, n: int) -> list[int]:
        if self._options.stop and self._has_converged():
            return []
        chosen: list[int] = []
        densities: dict[tuple[int, float], tuple[Floats, Floats]] = {}
        for _ in range(1000 * n):  # on a small pool the likely members run out
            if len(chosen) == n or self._taken.all():
                break
            turn, which = divmod(self._drawn(), len(self._chains))
            run, threshold = self._chains[which], self._thresholds[turn % len(self._thresholds)]
            if (which, threshold) not in densities:
                density = self._density(self._steering(run, threshold))
                densities[which, threshold] = density, np.cumsum(density)
            density, cumulative = densities[which, threshold]
            member = int(np.searchsorted(cumulative, self._rng.random() * cumulative[-1]))
            run.members.append(member)
            run.weights.append(1 / density[member])
            if not self._taken[member]:
                self._taken[member] = True
                chosen.append(member)
        return chosen

    def _drawn(self) -> int:
        return sum(len(run.members) for run in self._chains)

    def _density(self, theta: Floats | None) -> Floats:
        if theta is None or not self._options.adaptive:
            return np.ones(self._x.size)
        return sampling_density(self._x, theta, self._options.defensive)

    def _loss(self, run: _Run, threshold: float, first: int | None = None) -> WeightedLoss:
        demands = np.array([self._runs.get(member) for member in run.members[:first]], dtype=float)
        known = ~np.isnan(demands)
        members, weights = (
            np.array(run.members[:first], dtype=int)[known],
            np.array(run.weights[:first])[known],
        )
        return WeightedLoss(self._x[members], (demands[known] > threshold) * 1.0, weights)

    def _steering(self, run: _Run, threshold: float) -> Floats | None:
        if not self._options.adaptive:
            return None
        loss, start = self._loss(run, threshold), self._starts[threshold]
        if not self._published:
            return self._anchored_fit(loss, start)
        if loss.x.size < self._options.initial:
            return start
        penalty, last = self._penalty(run, threshold), run.thetas.get(threshold)
        run.thetas[threshold] = loss.best(penalty) if last is None else loss.minimum(last, penalty)
        return run.thetas[threshold]

    def _anchored_fit(self, loss: WeightedLoss, start: Floats | None) -> Floats:
        """A likelihood fit with two made-up runs, which keep it finite and keep it from closing
        in on a step. Without a start they stand near the ends of the pool."""
        ends = (
            np.quantile(self._x[:10_000], [0.1, 0.999])
            if start is None
            else start[0] + start[1] * ndtri([0.1, 0.9])
        )
        weight = _COLD_ANCHOR_WEIGHT if start is None else _ANCHOR_WEIGHT
        x, first = np.unique(loss.x, return_index=True)
        failures = np.append(loss.labels[first], [0.1, 0.9])
        a, b = quick_fit(np.append(x, ends), failures, np.append(np.ones(x.size), [weight] * 2))
        return np.array([-a / b, 1 / b]) if b > 0.1 else np.array([ends.mean(), 1 + np.ptp(ends)])

    def _penalty(self, run: _Run, threshold: float) -> float:
        if not self._published:
            return _PENALTY_BESIDE_LIKELIHOOD
        loss = self._loss(run, threshold, self._options.initial)
        if loss.x.size < 3:
            return _PENALTY_BESIDE_LIKELIHOOD
        if threshold not in run.penalties:
            if len(run.members) < self._options.initial:
                return loss.leave_one_out_penalty()
            run.penalties[threshold] = loss.leave_one_out_penalty()
        return run.penalties[threshold]

    def _has_converged(self) -> bool:
        if self._drawn() < self._next_test:
            return False
        tests = (self._weighted(threshold)[2] for threshold in self._thresholds)
        mixed = all(
            0 < self._loss(run, t).labels.mean() < 1
            for run in self._chains
            for t in self._thresholds
        )
        if mixed and all(test and not test.rejected for test in tests):
            return True
        self._next_test = self._drawn() + _TEST_EVERY
        return False

    def _weighted(
        self, threshold: float
    ) -> tuple[Asymptotic, tuple[float, float, float], Test | None]:
        """The curve, averaged over the runs; the loss with its 95% interval; and their test."""
        losses = [self._loss(run, threshold) for run in self._chains]
        if min(loss.x.size for loss in losses) < 2:
            raise InputError("This design uses only the runs that it asked for, and has too few.")
        thetas = [
            loss.best(self._penalty(run, threshold))
            for run, loss in zip(self._chains, losses, strict=True)
        ]
        parts = []
        for loss, theta in zip(losses, thetas, strict=True):
            order = np.argsort(self._x) if self._published else None
            final = (
                None
                if order is None
                else 1 / np.interp(loss.x, self._x[order], self._density(theta)[order])
            )
            parts.append(loss.sandwich(theta, final))
        (hessian, variance), (log_median, beta) = np.mean(parts, axis=0), np.mean(thetas, axis=0)
        terms = np.concatenate(
            [loss.terms(theta) for loss, theta in zip(losses, thetas, strict=True)]
        )
        inverse, margin = np.linalg.pinv(hessian), ndtri(0.975) * terms.std() / np.sqrt(terms.size)
        curve = Asymptotic(
            np.exp(log_median),
            beta,
            log_covariance=inverse @ variance @ inverse / terms.size,
            unit=self._candidates.unit,
            measure=self._candidates.im,
        )
        test = two_run_test(losses, thetas, variance) if len(losses) == 2 else None
        return curve, (terms.mean(), max(terms.mean() - margin, 0.0), terms.mean() + margin), test

    def _estimate(self, threshold: float) -> Estimate:
        weighted, loss, test = self._weighted(threshold)
        indices, failed = self._labelled(threshold)
        curve: Curve = replace(weighted, warnings=self._sparse(threshold))
        if not self._published:
            curve = fit_lognormal(
                self._im[indices], failed, unit=weighted.unit, measure=weighted.measure
            )
        if test and test.rejected:
            doubt = ConvergenceWarning(
                f"The two runs disagree: convergence is {test}. Raise the budget."
            )
            curve = replace(curve, warnings=curve.warnings + warn([doubt]))
        found = {"weighted": weighted, "loss": loss, "draws": self._drawn(), "test": test}
        found["penalty"] = self._penalty(self._chains[0], threshold)
        return Estimate(curve, self._with_labels(curve(self._im), threshold), diagnostics=found)
