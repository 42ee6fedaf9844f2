"""What the learners share that look for the boundary between failure and survival."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fragilis._checks import Bools
from fragilis.errors import InputError
from fragilis.fit.clusters import Clusters
from fragilis.learners.bracket import Bracket
from fragilis.learners.candidates import PROXY
from fragilis.learners.design import Design, Estimate
from fragilis.learners.pool_curves import MemberModel, pool_curve


class BoundaryDesign(Design):
    """Thresholds take turns. Each gets a run on either side, and then its model chooses."""

    _takes_any_run = True

    @abstractmethod
    def _near_boundary(self, threshold: float, n: int) -> list[int]:
        """Up to `n` members that are eligible and not yet taken."""

    @property
    @abstractmethod
    def _clusters(self) -> Clusters:
        """One for each point of the curve."""

    @cached_property
    def _eligible(self) -> Bools:
        """All but the certainly safe. A threshold near yield keeps some, to have survivals."""
        lowest = self._thresholds[0]
        safe = self._candidates.certainly_safe(self._table, lowest)
        if safe.all():
            raise InputError(
                f"No motion reaches the threshold {lowest:g}: the structure stays elastic, and its "
                f"largest demand is {self._table[PROXY].max():.4g}. Check the units."
            )
        return ~safe | (self._table[PROXY].to_numpy() >= lowest / 1.5) if safe.any() else ~safe

    @cached_property
    def _bracket(self) -> Bracket:
        known = [] if self._candidates.is_table else [n for n in (PROXY, "pga") if n in self._table]
        return Bracket(self._table[known or [self._candidates.im]].to_numpy(), self._eligible)

    def _propose(self, n: int) -> list[int]:
        chosen: list[int] = []
        thresholds = self._within_reach()
        turns = (len(self._runs) + np.arange(n)) % len(thresholds)
        for turn, share in zip(*np.unique(turns, return_counts=True), strict=True):
            threshold = thresholds[turn]
            choose = self._near_boundary if self._bracketed(threshold) else self._from_the_ends
            chosen += choose(threshold, share)
            self._taken[chosen] = True
        return chosen

    def _within_reach(self) -> list[float]:
        """The thresholds that are still worth runs."""
        demands, found = self._told()[1], [t for t in self._thresholds if self._bracketed(t)]
        finite = demands[np.isfinite(demands)]
        kept = [
            t
            for t in self._thresholds
            if t in found or self._labels_only or not self._bracket.hopeless(finite, t, bool(found))
        ]
        if not kept:
            raise self._one_sided(self._thresholds[0])
        return kept

    def _from_the_ends(self, threshold: float, n: int) -> list[int]:
        """Two runs do that. The rest of a batch is spread out, so that it is not wasted."""
        failed, chosen = self._labelled(threshold)[1], []
        for k in range(n):
            strong = not failed.any() if failed.size else (len(self._runs) + k) % 2 == 1
            if k < 2:
                chosen += self._bracket.draw(strong, self._taken, self._rng).tolist()
            else:
                chosen += self._bracket.between(self._taken, self._rng).tolist()
            self._taken[chosen] = True
        return chosen

    def _safe_below(self, threshold: float) -> float | None:
        screened = self._candidates.certainly_safe(self._table, threshold).any()
        return self._candidates.elastic_limit if screened else None

    def _estimate_from(self, model: MemberModel, threshold: float) -> Estimate:
        probabilities, errors = model.predict(self._table)
        probabilities = self._with_labels(probabilities, threshold)
        labels: dict[str, Any] = {"unit": self._candidates.unit, "measure": self._candidates.im}
        doubts = self._sparse(threshold)
        curve = pool_curve(self._clusters, probabilities, errors, **labels, warnings=doubts)
        return Estimate(curve, probabilities, model)

    def _estimates(self, thresholds: list[float]) -> list[Estimate]:
        """Each threshold has its own model; sorting their answers keeps them in order."""
        estimates: list[Any] = super()._estimates(thresholds)
        ordered = -np.sort([-estimate.probabilities for estimate in estimates], axis=0)
        drawn = -np.sort([-estimate.curve.samples for estimate in estimates], axis=0)
        return [
            replace(
                estimate,
                probabilities=p,
                curve=replace(estimate.curve, probability=self._clusters.means(p), samples=samples),
            )
            for estimate, p, samples in zip(estimates, ordered, drawn, strict=True)
        ]
