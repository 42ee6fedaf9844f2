"""Inputs within bounds, for a simulator that takes no record."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fragilis import _checks as check
from fragilis.errors import InputError
from fragilis.sampling.space import Space


class Bounds(Space):
    fingerprint = "inputs"

    def __init__(self, bounds: Mapping[str, Any], im: str) -> None:
        self.im = check.choice("im", im, bounds)
        self.unit = None
        self.variables = dict.fromkeys(bounds, float)
        ranges = [check.vector(f"The bounds of {name}", ends) for name, ends in bounds.items()]
        for name, ends in zip(bounds, ranges, strict=True):
            if ends.size != 2 or ends[0] >= ends[1]:
                raise InputError(f"The bounds of {name} must be (low, high), not {bounds[name]}.")
        self.low, self.high = np.transpose(ranges)
