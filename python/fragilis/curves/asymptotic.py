"""A lognormal curve whose parameters are asymptotically normal."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from fragilis._checks import Floats
from fragilis._protected import protected
from fragilis.curves.curve import checked_level
from fragilis.curves.draws import tails
from fragilis.curves.lognormal import Lognormal, log_intensity


@protected
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Asymptotic(Lognormal):
    """Its intervals are by the delta method from `log_covariance`, that of (ln median, beta)."""

    log_covariance: Floats

    def interval(self, name: str | float, level: float = 0.95) -> tuple[float, float]:
        if name != "beta":
            return super().interval(name, level)
        low, high = self.beta + self._spread(np.array([0, 1]), checked_level(level))[:, 0]
        return max(float(low), 0.0), float(high)

    def region(self, level: float = 0.95) -> pd.DataFrame:
        """The outline of the joint confidence region of median and beta."""
        angles = np.linspace(0, 2 * np.pi, 361)
        radius = np.sqrt(-2 * np.log1p(-checked_level(level)))  # chi-square with two degrees
        shift, change = radius * self._root() @ np.array([np.cos(angles), np.sin(angles)])
        median = self.median * np.exp(shift.clip(-99, 99))
        return pd.DataFrame({"median": median, "beta": self.beta + change})

    def _root(self) -> Floats:
        values, vectors = np.linalg.eigh(self.log_covariance)
        return vectors * np.sqrt(values.clip(0))

    def _spread(self, slopes: Floats, level: float) -> Floats:
        standard_errors = np.linalg.norm(np.atleast_2d(slopes) @ self._root(), axis=1)
        return np.outer(ndtri(tails(level)), standard_errors)

    def _band(self, im: Floats, level: float) -> tuple[Floats, Floats]:
        z = log_intensity(im / self.median) / self.beta
        low, high = ndtr(z + self._spread(np.vander(z, 2, True) / self.beta, level))
        return low, high

    def _quantile_interval(self, probability: float, level: float) -> tuple[float, float]:
        spread = self._spread(np.array([1, ndtri(probability)]), level)[:, 0]
        low, high = self.quantile(probability) * np.exp(spread.clip(-99, 99))
        return float(low), float(high)

    def _draws(self, im: Floats, n: int, rng: np.random.Generator) -> Floats:
        shift, change = (self._root() @ rng.standard_normal((2, n)))[..., None]
        z = log_intensity(im / self.median) / self.beta
        return ndtr(z * np.maximum(1 - change / self.beta, 0.01) - shift / self.beta)

    def _title(self) -> str:
        return "Lognormal fit by weighted least squares"

    def _parameters(self, level: float) -> list[tuple[str, float, float, float, str]]:
        return [("beta", self.beta, *self.interval("beta", level), "")]
