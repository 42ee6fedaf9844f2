"""Features made nearly normal, then standard. A linear classifier does much better on those."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fragilis._checks import Bools, Floats
from fragilis.errors import InputError
from fragilis.fit.power_transform import boxcox

_POWER_RANGE = (0.0, 3.0)  # a negative power would squeeze all strong motions into one point


@dataclass(frozen=True, eq=False)
class Scaling:
    names: tuple[str, ...]
    powers: Floats  # NaN for a feature that is not always positive, and so is only standardised
    typical: Floats
    mean: Floats
    spread: Floats

    @classmethod
    def fit(
        cls, table: pd.DataFrame, rows: Bools | None = None, power: float | None = None
    ) -> "Scaling":
        """Calibrated on `rows`, without the features that are constant there. Each feature gets
        its likeliest power, unless one is given."""
        chosen = table if rows is None else table[rows]
        chosen = chosen.loc[:, chosen.max() > chosen.min()]
        if chosen.shape[1] == 0:
            raise InputError("The members of the pool do not differ in any feature.")
        values = chosen.to_numpy()
        positive = (table[chosen.columns] > 0).all().to_numpy()
        typical = np.where(positive, np.median(values[:: 1 + len(values) // 2000], axis=0), 1.0)
        powers = np.where(positive, power or 0.0, np.nan)
        if power is None and positive.any():
            powers[positive] = boxcox((values / typical)[:, positive])[1].clip(*_POWER_RANGE)
        transformed = _transform(values / typical, powers)
        mean, spread = transformed.mean(axis=0), transformed.std(axis=0)
        return cls(tuple(chosen), powers, typical, mean, spread)

    def __call__(self, table: pd.DataFrame) -> Floats:
        values = table[list(self.names)].to_numpy() / self.typical
        return (_transform(values, self.powers) - self.mean) / self.spread


def _transform(values: Floats, powers: Floats) -> Floats:
    if not powers.any():
        return np.log(values)
    positive = ~np.isnan(powers)
    transformed = values.copy()
    if positive.any():
        transformed[:, positive] = boxcox(values[:, positive], powers[positive])[0]
    return transformed
