"""Direct Monte Carlo: every sample is simulated at every level."""

import numpy as np

from fragilis._checks import Floats
from fragilis.errors import InputError
from fragilis.learners.uncertain.problem import Method, Problem, Proposals, Run


class MonteCarlo(Method):
    def __init__(self, problem: Problem, design_size: int, budget: int | None) -> None:
        super().__init__(problem, design_size, budget)
        if problem.levels.size * problem.records.size > self._room():
            raise InputError("Monte Carlo takes samples x levels runs, which is over the budget.")

    def proposals(self) -> Proposals:
        problem = self.problem
        for points in problem.points(slice(None)):
            yield from self._asked(list(map(Run, problem.records.tolist(), points)))

    def probabilities(self, demands: Floats) -> tuple[Floats, Floats]:
        by_level = demands.reshape(self.problem.levels.size, -1, 1)
        valid = (~np.isnan(by_level)).sum(axis=1)
        if not valid.all():
            raise InputError("At one of the levels, every run ended in an error.")
        shares = (by_level > self.problem.thresholds).sum(axis=1) / valid
        return shares, self._with_sampling_error(np.tile(shares, (self.DRAWS, 1, 1)), valid)
