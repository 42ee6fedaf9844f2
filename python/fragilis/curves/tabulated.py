"""A curve given point by point, with no assumed shape."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fragilis import _checks as check
from fragilis._checks import Floats
from fragilis.curves.curve import Curve, tails
from fragilis.errors import ExtrapolationWarning, warn


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Tabulated(Curve):
    """Linear between its points, and level beyond them.

    Attributes
    ----------
    im, probability : ndarray
        The points, in rising order of intensity.
    samples : ndarray, (draws, points)
        Other curves that the data allow. They give the band.
    span : (float, float)
        The range of the data. Reading the curve outside it warns.
    counts : ndarray
        How many motions or observations stand behind each point.
    observed : DataFrame or None
        Fractions of failures, for plots.
    """

    im: Floats
    probability: Floats
    samples: Floats
    span: tuple[float, float]
    counts: Floats
    observed: pd.DataFrame | None = None
    method: str = "Non-parametric curve"

    def _intensities(self, im: ArrayLike) -> Floats:
        low, high = self.span
        # A learner's score, unlike an intensity, can be negative.
        values = check.vector("im", np.ravel(im)) if low < 0 else super()._intensities(im)
        if ((values < low - 1e-9 * abs(low)) | (values > high + 1e-9 * abs(high))).any():
            unit = f" {self.unit}" if self.unit else ""
            message = f"The curve's data run from {low:.4g} to {high:.4g}{unit}; "
            warn([ExtrapolationWarning(message + "outside that it holds its end values.")])
        return values

    def _probability(self, im: Floats) -> Floats:
        return np.interp(im, self.im, self.probability)

    def _quantile(self, probability: Floats) -> Floats:
        crossings = np.array([self._crossing(self.probability, p) for p in probability])
        return np.where(np.isfinite(crossings), crossings, np.nan)

    def _band(self, im: Floats, level: float) -> tuple[Floats, Floats]:
        low, high = self._edges(level)
        return np.interp(im, self.im, low), np.interp(im, self.im, high)

    def _quantile_interval(self, probability: float, level: float) -> tuple[float, float]:
        early, late = (self._crossing(edge, probability) for edge in self._edges(level)[::-1])
        # An end that the data do not bound is open; one beyond them is only known to be so.
        return float(np.clip(early, 0, self.im[-1])), max(late, float(self.im[0]))

    def _draws(self, im: Floats, n: int, rng: np.random.Generator) -> Floats:
        rows = rng.permutation(len(self.samples))[:n]
        place = np.interp(im, self.im, np.arange(self.im.size))
        left, right = np.floor(place).astype(int), np.ceil(place).astype(int)
        used = self.samples[rows]
        curves = used[:, left] + (used[:, right] - used[:, left]) * (place - left)
        return np.resize(curves, (n, im.size))

    def _edges(self, level: float) -> tuple[Floats, Floats]:
        low, high = np.quantile(self.samples, tails(level), axis=0)
        return np.minimum(low, self.probability), np.maximum(high, self.probability)

    def _crossing(self, values: Floats, probability: float) -> float:
        """-inf if `values` start above the probability, and inf if they never reach it."""
        reached = np.flatnonzero(values >= probability)
        if reached.size == 0:
            return np.inf
        if (k := reached[0]) == 0:
            return float(self.im[0]) if values[0] == probability else -np.inf
        return float(np.interp(probability, values[k - 1 : k + 1], self.im[k - 1 : k + 1]))

    def _scaled(self, factor: float) -> dict[str, Any]:
        observed = self.observed
        return {
            "im": self.im * factor,
            "span": (self.span[0] * factor, self.span[1] * factor),
            "observed": None if observed is None else observed.assign(im=observed["im"] * factor),
        }

    def _grid(self) -> Floats:
        return self.im

    def _points(self) -> pd.DataFrame | None:
        return self.observed

    def _title(self) -> str:
        return self.method
