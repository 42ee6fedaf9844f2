"""Outcomes that intensity alone nearly puts in order, for which a likelihood gives a step."""

import numpy as np

from fragilis._checks import Floats
from fragilis.errors import SeparationWarning

_STEEPER = 2.0  # the likelihood's slope over the penalised one
# Of the pairs with unlike outcomes. With more out of order, the likelihood's beta is the nearer
# to the truth: Firth's penalty then flattens the curve to make use of a far, weak observation.
_FEW_DISCORDANT = 0.05
_TIED = 0.05  # intensities this close, as a share of their interquartile range, are in no order


def nearly_separated(log_im: Floats, counts: Floats, slope: float, penalised_slope: float) -> bool:
    """`counts` is (rising intensities, rising states)."""
    if not slope > _STEEPER * penalised_slope > 0:
        return False
    worse = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1] - counts
    lower = np.searchsorted(log_im, log_im - _TIED * np.ptp(np.quantile(log_im, [0.25, 0.75])))
    worse_at_lower_intensity = np.cumsum(np.pad(worse, [(1, 0), (0, 0)]), axis=0)[lower]
    discordant = (counts * worse_at_lower_intensity).sum()
    return bool(discordant <= _FEW_DISCORDANT * (counts.sum(axis=0) @ worse.sum(axis=0)))


def separation_warning(how: str) -> SeparationWarning:
    return SeparationWarning(
        f"The outcomes are {how} by intensity, so the likelihood alone would give a step. This is "
        "a penalised (Firth) estimate, and its beta is weakly known. Add results near the median."
    )
