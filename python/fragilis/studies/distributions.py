"""The distributions that a study file can give its variables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fragilis import _checks as check
from fragilis._checks import Floats
from fragilis.errors import InputError
from fragilis.formats.study_file import Variable


@dataclass(frozen=True)
class _Truncated:
    whole: Any
    lower: float
    upper: float

    def ppf(self, probability: Floats) -> Floats:
        low, high = self.whole.cdf([self.lower, self.upper])
        return self.whole.ppf(low + probability * (high - low)).clip(self.lower, self.upper)


def distribution_of(name: str, keys: Variable) -> _Truncated:
    """`mean` and `std` are those before truncation."""
    from scipy import stats

    kind = check.choice(
        f"The distribution of {name}", keys.distribution, ["normal", "lognormal", "uniform"]
    )
    if not keys.lower < keys.upper:
        raise InputError(f"the variable {name} needs lower below upper.")
    if kind == "uniform":
        if not np.isfinite(keys.upper - keys.lower) or keys.given("mean", "std"):
            raise InputError(f"the uniform variable {name} takes lower and upper, and no more.")
        return _Truncated(
            stats.uniform(keys.lower, keys.upper - keys.lower), keys.lower, keys.upper
        )
    std = check.positive(f"The std of {name}", keys.std)
    if kind == "normal":
        return _Truncated(
            stats.norm(check.number(f"The mean of {name}", keys.mean), std), keys.lower, keys.upper
        )
    mean = check.positive(f"The mean of {name}", keys.mean)
    variance = np.log1p((std / mean) ** 2)
    return _Truncated(
        stats.lognorm(np.sqrt(variance), scale=mean * np.exp(-variance / 2)), keys.lower, keys.upper
    )
