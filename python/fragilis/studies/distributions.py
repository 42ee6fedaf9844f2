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

    kinds = ["normal", "lognormal", "uniform"]
    kind = check.choice(f"The distribution of {name}", keys.distribution, kinds)
    if not keys.lower < keys.upper:
        raise InputError(f"the variable {name} needs lower below upper.")
    if kind == "uniform":
        if not np.isfinite(keys.upper - keys.lower) or keys.given("mean", "std"):
            raise InputError(f"the uniform variable {name} takes lower and upper, and no more.")
        whole = stats.uniform(keys.lower, keys.upper - keys.lower)
    elif kind == "normal":
        std = check.positive(f"The std of {name}", keys.std)
        whole = stats.norm(check.number(f"The mean of {name}", keys.mean), std)
    else:
        std = check.positive(f"The std of {name}", keys.std)
        mean = check.positive(f"The mean of {name}", keys.mean)
        variance = np.log1p((std / mean) ** 2)
        whole = stats.lognorm(np.sqrt(variance), scale=mean * np.exp(-variance / 2))
    return _Truncated(whole, keys.lower, keys.upper)
