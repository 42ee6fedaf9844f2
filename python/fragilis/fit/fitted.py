"""The curve that a likelihood gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from fragilis._checks import Floats
from fragilis.curves.curve import Curve, checked_level
from fragilis.curves.lognormal import log_intensity
from fragilis.errors import FragilisWarning, InputError, warn
from fragilis.fit import rows
from fragilis.fit.likelihood import Likelihood
from fragilis.fit.links import LINKS
from fragilis.fit.profile import Profile
from fragilis.fit.uncertainty import Uncertainty

_FAR = 18.0  # in ln(im) from the median: an interval that reaches this far is unbounded


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Curve):
    """A parametric curve with the data that it was fitted to."""

    data: Likelihood
    theta: Floats
    state: int = 0
    per_data_unit: float = 1.0  # the data stay in the unit that they came in

    @property
    def median(self) -> float:
        """The intensity at which the probability is one half."""
        return self.quantile(0.5)

    @property
    def beta(self) -> float:
        """The dispersion: for a lognormal, the standard deviation of the log of the capacity."""
        return float(1 / self.data.steepness(self.theta[None])[0])

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimate, binomial coefficients included."""
        return float(self.data.loglik(self.theta[None])[0])

    @property
    def estimator(self) -> str:
        """Such as "maximum likelihood" or "penalised likelihood"."""
        return self.data.estimator

    @property
    def penalised(self) -> bool:
        return self.data.penalised

    def interval(self, name: str | float, level: float = 0.95) -> tuple[float, float]:
        """Interval of "median", "beta", or the quantile at a probability such as 0.05."""
        if name != "beta":
            return super().interval(name, level)
        ends = self._uncertainty.interval(self._log_beta, checked_level(level))[:, 0]
        return _unlogged(ends, np.log(self.beta))

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return Profile.of(self.data, self.theta, penalised=True)

    def _log_beta(self, thetas: Floats) -> Floats:
        return -np.log(np.maximum(self.data.steepness(thetas), 1e-12))[:, None]

    def _index(self, thetas: Floats, im: Floats) -> Floats:
        return self.data.index(thetas, log_intensity(im / self.per_data_unit), self.state)

    def _log_quantile(self, thetas: Floats, probability: Floats) -> Floats:
        return self.data.log_quantile(thetas, probability, self.state) + np.log(self.per_data_unit)

    def _probability(self, im: Floats) -> Floats:
        return self.data.probability_of(self._index(self.theta[None], im)[0])

    def _quantile(self, probability: Floats) -> Floats:
        return np.exp(self._log_quantile(self.theta[None], probability)[0].clip(max=700))

    def _band(self, im: Floats, level: float) -> tuple[Floats, Floats]:
        ends = [
            self._uncertainty.interval(partial(self._index, im=block), level)
            for block in np.array_split(im, 1 + im.size // 256)
        ]
        low, high = self.data.probability_of(np.hstack(ends))
        return low, high

    def _quantile_interval(self, probability: float, level: float) -> tuple[float, float]:
        f = partial(self._log_quantile, probability=np.array([probability]))
        return _unlogged(self._uncertainty.interval(f, level)[:, 0], f(self.theta[None])[0, 0])

    def _draws(self, im: Floats, n: int, rng: np.random.Generator) -> Floats:
        return self.data.probability_of(self._index(self._uncertainty.sample(n, rng), im))

    def _scaled(self, factor: float) -> dict[str, Any]:
        return {"per_data_unit": self.per_data_unit * factor}

    def _points(self) -> pd.DataFrame:
        points = self.data.fractions(self.state)
        return points.assign(im=points["im"] * self.per_data_unit)

    def _grid(self) -> Floats:
        seen = self._points()["im"]
        low, high = np.exp(
            self._log_quantile(self.theta[None], np.array([0.0005, 0.995]))[0].clip(-99, 99)
        )
        return np.geomspace(
            np.clip(low, seen.min() / 20, seen.min()),
            np.clip(high, seen.max(), 3 * seen.max()),
            100,
        )

    def _title(self) -> str:
        return f"{LINKS[self.data.link].family} fit by {self.estimator}"

    def _parameters(self, level: float) -> list[tuple[str, float, float, float, str]]:
        return [("beta", self.beta, *self.interval("beta", level), "")]

    def _facts(self) -> dict[str, str]:
        return {"Data": self.data.describe(), "Log-likelihood": f"{self.loglik:.6g}"}


def finish(
    data: Likelihood,
    theta: Floats,
    doubts: Iterable[FragilisWarning],
    unit: str | None,
    measure: str | None,
) -> Fit:
    """The fit, unless it failed."""
    if not np.isfinite(theta).all():
        raise InputError("The fit did not converge. Look for a wrong column or a stray value.")
    if data.steepness(theta[None])[0] <= 1e-9:
        raise rows.falling()
    return Fit(data=data, theta=theta, unit=unit, measure=measure, warnings=warn(doubts))


def _unlogged(ends: Floats, estimate: float) -> tuple[float, float]:
    ends = np.where(np.abs(ends - estimate) > _FAR, np.copysign(np.inf, ends - estimate), ends)
    low, high = np.exp(ends)
    return float(low), float(high)
