"""Zero crossings and wrong-side extrema: counted in a record, and expected of the filter.

The expectations are exact for a sampled filter of constant frequency. The model's frequency
drifts slowly, so they are read at the frequency of the moment.
"""

import numpy as np

from fragilis._checks import Floats


def up_crossings(acc: Floats) -> Floats:
    """1 for each step that crosses zero upwards, else 0."""
    return ((acc[:-1] < 0) & (acc[1:] >= 0)).astype(float)


def inner_extrema(acc: Floats) -> Floats:
    """1 for each inner sample that is a negative maximum or a positive minimum, else 0."""
    before, now, after = acc[:-2], acc[1:-1], acc[2:]
    return ((now * (now - before) < 0) & (now * (now - after) < 0)).astype(float)


def up_crossing_rate(omega: Floats, zeta: float, dt: float) -> Floats:
    """Expected up-crossings in a step: the cosine formula for a Gaussian series (Kedem, 1986)."""
    return np.arccos(_correlations(omega, zeta, dt)[0]) / (2 * np.pi)


def inner_extrema_rate(omega: Floats, zeta: float, dt: float) -> Floats:
    """Expected negative maxima plus positive minima in a step: a trivariate normal orthant."""
    one, two = _correlations(omega, zeta, dt)
    value_and_slope = -np.sqrt((1 - one) / 2)
    both_slopes = (1 - 2 * one + two) / (2 * (1 - one))
    return 0.25 + (2 * np.arcsin(value_and_slope) + np.arcsin(both_slopes)) / (2 * np.pi)


def _correlations(omega: Floats, zeta: float, dt: float) -> tuple[Floats, Floats]:
    """At lags 1 and 2, by the Yule-Walker equations: the sampled filter is an AR(2) process."""
    radius = np.exp(-zeta * omega * dt)
    first = 2 * radius * np.cos(omega * dt * np.sqrt(1 - zeta**2))
    second = -(radius**2)
    one = first / (1 - second)
    return one, first * one + second
