from dataclasses import dataclass

import numpy as np

import fragilis as fg
from fragilis.learners.learner import Learner
from fragilis.learners.pool_design import PoolDesign


@dataclass(frozen=True)
class Ladder(Learner):
    """Runs the members nearest to intensities drawn evenly in their logarithm."""

    link: str = "probit"
    name = "ladder"

    def design(self, space, thresholds, seed):
        return LadderDesign(self, space, thresholds, seed)


class LadderDesign(PoolDesign):
    def choose(self, completed, count):
        log_im, chosen = np.log(self.im), []
        for target in self.rng.uniform(log_im.min(), log_im.max(), min(count, sum(~self.taken))):
            chosen.append(np.argmin(np.where(self.taken, np.inf, np.abs(log_im - target))))
            self.take(chosen)
        return chosen

    def estimate(self, runs, threshold):
        failed = runs.demand > threshold
        return fg.fit_lognormal(runs.im, failed, link=self.learner.link, **self.space.labels)
