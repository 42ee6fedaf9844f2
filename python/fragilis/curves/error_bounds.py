"""How far a curve could move if the runs that ended in an error had gone either way."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from fragilis.curves.curve import Curve, evaluate, own_grid
from fragilis.errors import InputError, SimulationWarning, quiet

Bounds: TypeAlias = tuple[Curve | None, Curve | None]  # had all survived; had all failed


def either_way(estimate: Callable[[bool], Curve]) -> Bounds:
    """`estimate(failed)` counts every error as that. A bound is None if it leaves no curve."""
    curves: list[Curve | None] = [None, None]
    for failed in (False, True):
        with quiet(), suppress(InputError):
            curves[failed] = estimate(failed)
    return curves[0], curves[1]


def error_warning(note: str, pairs: list[tuple[Curve, Bounds]]) -> SimulationWarning:
    shifts = [
        np.abs(evaluate(bound, own_grid(curve)) - evaluate(curve, own_grid(curve))).max()
        if bound
        else 1.0
        for curve, bounds in pairs
        for bound in bounds
    ]
    return SimulationWarning(
        f"{note} They count as neither safe nor failed. Had they all gone one way, the probability "
        f"could differ by up to {max(shifts):.2g}; see error_bounds."
    )
