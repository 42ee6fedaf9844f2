"""A support-vector regression, tuned by hold-out."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from fragilis._checks import Floats, Ints
from fragilis.errors import InputError

Settings = tuple[float, float, float]  # C, epsilon and gamma, for standardised targets


@dataclass(frozen=True, eq=False)
class Regressor:
    line: Floats  # the trend that the machine's kernels are added to
    stretch: Floats  # of each input, before distances are taken
    support: Floats
    weights: Floats
    settings: Settings
    error: float = np.nan  # root mean square, on the runs held out

    @classmethod
    def fit(
        cls, x: Floats, y: Floats, settings: Settings, stretch: Floats, trend: bool
    ) -> "Regressor":
        import sklearn.svm

        design = np.column_stack([np.ones(y.size), x])
        line = np.linalg.lstsq(design, y)[0] if trend else np.append(y.mean(), np.zeros(x.shape[1]))
        rest = y - design @ line
        spread = rest.std() or 1.0
        cost, tube, gamma = settings
        with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
            machine = sklearn.svm.SVR(C=cost, epsilon=tube, gamma=gamma)
            machine.fit(x * stretch, rest / spread)
        line[0] += spread * machine.intercept_[0]
        weights = spread * machine.dual_coef_[0]
        return cls(line, stretch, machine.support_vectors_, weights, settings)

    @classmethod
    def tuned(
        cls,
        samples: list[tuple[Floats, Floats, Ints]],
        grid: list[Settings],
        stretch: Floats,
        trend: bool,
    ) -> list["Regressor"]:
        """A model for each (x, y, rows held out), all with the settings that predict those best."""

        def error(x: Floats, y: Floats, held: Ints, settings: Settings) -> float:
            if y.size < 6:
                raise InputError("A record has under six runs with a demand, too few for a model.")
            rest = np.delete(x, held, axis=0), np.delete(y, held)
            model = cls.fit(*rest, settings, stretch, trend)
            return float(np.sqrt(np.mean((model(x[held]) - y[held]) ** 2)))

        errors = np.array([[error(*sample, settings) for sample in samples] for settings in grid])
        best = int(np.argmin((errors**2).sum(axis=1)))
        return [
            replace(cls.fit(x, y, grid[best], stretch, trend), error=e)
            for (x, y, _), e in zip(samples, errors[best], strict=True)
        ]

    def __call__(self, x: Floats) -> Floats:
        kernels = np.exp(-self.settings[2] * cdist(x * self.stretch, self.support, "sqeuclidean"))
        return self.line[0] + x @ self.line[1:] + kernels @ self.weights


def maximin(candidates: Floats, taken: Floats) -> int:
    """The candidate furthest from everything taken."""
    return int(np.argmax(cdist(candidates, taken, "sqeuclidean").min(axis=1)))
