"""Where to tabulate curves for a program that interpolates linearly."""

from collections.abc import Iterable

import numpy as np

from fragilis._checks import Floats
from fragilis.curves.curve import Curve
from fragilis.curves.tabulated import Tabulated

_PROBABILITIES = 1 / (1 + np.exp(-np.sinh(np.linspace(-3.3, 3.3, 181))))  # 1e-6 to 1 - 1e-6


def faithful_levels(curves: Iterable[Curve]) -> Floats:
    """Distinct even when written with five digits."""
    parts = [c.im if isinstance(c, Tabulated) else c._quantile(_PROBABILITIES) for c in curves]
    levels = np.concatenate(parts)
    return np.unique(
        [float(f"{level:.5g}") for level in levels[(levels > 1e-12) & (levels < 1e12)]]
    )
