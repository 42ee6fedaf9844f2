"""The baseline: a lognormal fit to members drawn at random."""

from dataclasses import dataclass

import numpy as np

from fragilis._checks import Ints
from fragilis.learners.candidates import Candidates
from fragilis.learners.design import Design, Estimate
from fragilis.learners.learner import Learner


@dataclass(frozen=True)
class Random(Learner):
    """Draws members at random, without replacement, and fits a lognormal by likelihood."""

    name = "random"

    def _design(self, candidates: Candidates, thresholds: list[float] | None, seed: int) -> Design:
        return RandomDesign(self, candidates, thresholds, seed)


class RandomDesign(Design):
    def __init__(
        self, learner: Random, candidates: Candidates, thresholds: list[float] | None, seed: int
    ) -> None:
        super().__init__(learner, candidates, thresholds, seed, candidates.table([]))
        self._require_positive_intensities()
        self._order = np.argsort(self._rng.random(self._im.size))

    def _propose(self, n: int) -> Ints:
        return self._order[~self._taken[self._order]][:n]

    def _estimate(self, threshold: float) -> Estimate:
        from fragilis.fit.outcomes import fit_lognormal

        indices, failed = self._labelled(threshold)
        candidates = self._candidates
        fit = fit_lognormal(self._im[indices], failed, unit=candidates.unit, measure=candidates.im)
        return Estimate(fit, self._with_labels(fit(self._im), threshold))
