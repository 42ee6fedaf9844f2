"""A support-vector regression, tuned on the runs nearest the limit state."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import sklearn
from scipy.spatial.distance import cdist
from sklearn.svm import SVR

from fragilis._checks import Floats
from fragilis.errors import InputError

Settings = tuple[float, float, float]  # C, epsilon and gamma, for standardised targets
_GRID: list[Settings] = list(product((1.0, 10.0, 100.0), (0.01, 0.1), (0.1, 0.4, 1.6, 6.4)))


@dataclass(frozen=True, eq=False)
class Regressor:
    line: Floats  # the trend that the machine's bumps are added to
    stretch: Floats  # of each input, before distances are taken
    support: Floats
    weights: Floats
    settings: Settings
    error: float = np.nan  # root mean square, on the runs held out

    @classmethod
    def fit(
        cls, x: Floats, y: Floats, settings: Settings, stretch: Floats, trend: bool
    ) -> "Regressor":
        design = np.column_stack([np.ones(y.size), x])
        line = np.linalg.lstsq(design, y)[0] if trend else np.append(y.mean(), np.zeros(x.shape[1]))
        rest = y - design @ line
        spread, (cost, tube, gamma) = rest.std() or 1.0, settings
        with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
            machine = SVR(C=cost, epsilon=tube, gamma=gamma).fit(x * stretch, rest / spread)
        line[0] += spread * machine.intercept_[0]
        return cls(
            line, stretch, machine.support_vectors_, spread * machine.dual_coef_[0], settings
        )

    @classmethod
    def tuned(
        cls,
        x: Floats,
        y: Floats,
        gaps: Floats,
        stretch: Floats,
        trend: bool,
        grid: list[Settings] = _GRID,
    ) -> "Regressor":
        """The third of the runs with the least `gaps` to the limit state is held out."""
        if y.size < 6:
            raise InputError("A record has under six runs with a demand, too few for a model.")
        held, kept = np.split(np.argsort(gaps, kind="stable"), [y.size // 3])
        errors = [
            np.sqrt(np.mean((cls.fit(x[kept], y[kept], s, stretch, trend)(x[held]) - y[held]) ** 2))
            for s in grid
        ]
        best = cls.fit(x, y, grid[int(np.argmin(errors))], stretch, trend)
        return cls(best.line, stretch, best.support, best.weights, best.settings, min(errors))

    def __call__(self, x: Floats) -> Floats:
        bumps = np.exp(-self.settings[2] * cdist(x * self.stretch, self.support, "sqeuclidean"))
        return self.line[0] + x @ self.line[1:] + bumps @ self.weights


def maximin(candidates: Floats, taken: Floats) -> int:
    """The candidate furthest from everything taken."""
    return int(np.argmax(cdist(candidates, taken, "sqeuclidean").min(axis=1)))
