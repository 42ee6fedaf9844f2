"""The question that every method here answers, and what a method is."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.stats import qmc

from fragilis import _checks as check
from fragilis._checks import Floats, Ints
from fragilis.errors import InputError

_UNBOUNDED_TAIL = 0.001  # where the design stops, for a variable that does not


@dataclass(frozen=True, eq=False)
class Problem:
    """A Monte Carlo sample of structures, each paired with a record, at several levels."""

    names: tuple[str, ...]
    values: Floats  # (samples, variables)
    records: Ints  # (samples,)
    ranges: Floats  # (2, variables + 1): of the variables, and last of the levels
    levels: Floats
    thresholds: Floats
    seed: int
    whole: tuple[bool, ...]  # which variables take whole numbers only

    @classmethod
    def draw(
        cls,
        variables: Mapping[str, Any],
        records: int,
        levels: Floats,
        thresholds: Floats,
        samples: int,
        seed: int,
    ) -> "Problem":
        """A Latin hypercube, with the records taking equal shares."""
        if not isinstance(variables, Mapping) or not variables:
            raise InputError("variables must be a dict of SciPy distributions, by name.")
        uniform = qmc.LatinHypercube(len(variables), seed=seed).random(samples)
        values, ranges = [], []
        for (name, distribution), column in zip(variables.items(), uniform.T, strict=True):
            quantile = check.quantile_function(name, distribution)
            if np.ptp(drawn := quantile(column)) == 0:
                raise InputError(f"The variable {name!r} does not vary. Leave it out.")
            ends, inner = (
                quantile(np.array([0.0, 1.0])),
                quantile(np.array([_UNBOUNDED_TAIL, 1 - _UNBOUNDED_TAIL])),
            )
            if (drawn == np.rint(drawn)).all():  # SciPy puts a discrete one's start a step too low
                ends = inner = np.array([drawn.min(), drawn.max()])
            # A bound far out in a tail, such as a lognormal's zero, would waste the design.
            ranges.append(np.where(np.abs(ends - inner) < 0.02 * np.ptp(inner), ends, inner))
            values.append(drawn)
        ranges.append(levels[[0, -1]])
        return cls(
            tuple(variables),
            np.transpose(values),
            np.arange(samples) % records,
            np.transpose(ranges),
            levels,
            thresholds,
            seed,
            tuple(bool((drawn == np.rint(drawn)).all()) for drawn in values),
        )

    @property
    def record_count(self) -> int:
        return int(self.records.max()) + 1

    def named(self, point: Any) -> dict[str, Any]:
        """A point's variables, as the simulator gets them."""
        triples = zip(self.names, point, self.whole, strict=False)
        return {name: int(value) if whole else value for name, value, whole in triples}

    def points(self, samples: Any) -> Floats:
        """(levels, samples, variables + 1), with the level last."""
        values = self.values[samples]
        return np.array(
            [np.column_stack([values, np.full(len(values), level)]) for level in self.levels]
        )

    def uniform_design(self, size: int) -> Floats:
        """Equally spaced levels of every input, ordered for a low centred discrepancy."""
        cells = qmc.LatinHypercube(
            self.ranges.shape[1], scramble=False, optimization="random-cd", seed=self.seed
        ).random(size)
        design = self.ranges[0] + (cells * size - 0.5) / (size - 1) * np.ptp(self.ranges, axis=0)
        for column in np.flatnonzero(self.whole):
            taken = np.unique(self.values[:, column])
            design[:, column] = taken[np.abs(design[:, [column]] - taken).argmin(axis=1)]
        return design

    def unit(self, points: Floats, logarithmic: bool = False) -> Floats:
        """Inputs on the unit cube; the level perhaps by its logarithm."""
        points, ranges = points.copy(), self.ranges.copy()
        if logarithmic:
            points[..., -1], ranges[:, -1] = np.log(points[..., -1]), np.log(ranges[:, -1])
        return (points - ranges[0]) / np.ptp(ranges, axis=0)

    def bounded(self, demands: Floats) -> Floats:
        """For a regression: a collapse as a demand well beyond every threshold, and no zeros."""
        return np.where(np.isinf(demands), 3 * self.thresholds[-1], demands).clip(
            1e-4 * self.thresholds[0]
        )


class Run(NamedTuple):
    record: int
    point: Floats  # the variables, and last the level
    case: tuple[int, int] | None = None  # the level and threshold that it serves, if only one


# Yields batches of runs, and is sent their demands: inf for a collapse and NaN for an error.
Proposals: TypeAlias = Generator[list[Run], Floats, None]


class Method(ABC):
    DRAWS = 400

    def __init__(self, problem: Problem, design_size: int, budget: int | None) -> None:
        self.problem, self.design_size, self.budget = problem, design_size, budget
        self.runs: list[Run] = []
        self.demands: Floats = np.empty(0)
        self.converged = True

    @abstractmethod
    def proposals(self) -> Proposals: ...

    @abstractmethod
    def probabilities(self, demands: Floats) -> tuple[Floats, Floats]:
        """(levels, thresholds), and draws of that, if the runs had given `demands`."""

    def _asked(self, runs: list[Run]) -> Proposals:
        demands = yield runs
        self.runs += runs
        self.demands = np.append(self.demands, demands)

    def _initial_runs(self) -> list[Run]:
        design = self.problem.uniform_design(self.design_size)
        runs = [
            Run(record, point) for point in design for record in range(self.problem.record_count)
        ]
        if self.budget is not None and self.budget < len(runs):
            raise InputError(
                f"The first design takes {len(runs)} runs, which is over the budget. "
                "Lower design_size."
            )
        return runs

    def _room(self) -> int:
        return 10**9 if self.budget is None else self.budget - len(self.runs)

    def _with_sampling_error(self, draws: Floats, samples: Any) -> Floats:
        rng = np.random.default_rng(self.problem.seed)
        return rng.beta(draws * samples + 0.5, (1 - draws) * samples + 0.5)
