"""What a reader found in a file, and how that and the user's word become a Record."""

import math
from dataclasses import dataclass

import numpy as np

from fragilis import _checks as check
from fragilis import units
from fragilis._checks import Floats
from fragilis.errors import InputError
from fragilis.motions.record import Record

_PEAK_TOLERANCE = 0.02  # agencies may state the peak from before the last resampling


class NotAcceleration(InputError):
    """A velocity or displacement history, which a suite leaves out."""

    def __init__(self, quantity: str) -> None:
        super().__init__(
            f"this holds {quantity.lower()}, not acceleration. Use the acceleration file."
        )


@dataclass(frozen=True)
class Channel:
    """`peak` is the header's, as printed and in `unit`; `vertical` is None when it is not said."""

    values: Floats
    dt: float | None
    unit: str | None
    name: str = ""
    vertical: bool | None = None
    peak: str | None = None

    def record(self, name: str, dt: float | None, unit: str | None) -> Record:
        step = self.dt if dt is None else check.positive("dt", dt)
        unit = self.unit if unit is None else units.canonical_unit(unit)
        if self.unit and units.si_unit(self.unit) != "m/s2":
            raise NotAcceleration(f"values in {self.unit}")
        if step is None or unit is None:
            wanted = {"time step (dt, in s)": step, "unit (such as 'g' or 'cm/s2')": unit}
            missing = " or its ".join(what for what, value in wanted.items() if value is None)
            raise InputError(f"the file does not state its {missing}. Pass what is missing.")
        if self.dt is not None and not math.isclose(step, self.dt, rel_tol=1e-3):
            raise InputError(f"dt={step:g} was given, but the file's step is {self.dt:g} s.")
        if self.unit is not None and units.factor(unit, self.unit) != 1:
            raise InputError(f"unit={unit!r} was given, but the file is in {self.unit}.")
        with np.errstate(over="ignore"):
            record = Record(self.values * units.factor(unit, "m/s2"), self.dt or step, name=name)
        self._check_peak()
        return record

    def _check_peak(self) -> None:
        if not self.peak or (stated := abs(float(self.peak))) == 0:
            return
        found, digits = np.abs(self.values).max(), self.peak.partition(".")[2]
        rounding = 10.0 ** -len(digits) if digits.isdecimal() or not digits else 0
        if abs(found - stated) > _PEAK_TOLERANCE * stated + rounding:
            raise InputError(
                f"the header gives a peak of {stated:g}, but the samples reach {found:.6g}. The "
                "file was edited or is damaged; fetch it again, or save it without the header."
            )


def is_vertical(label: str) -> bool:
    """From a component's name, such as UP, U-D, DWN or HNZ."""
    word = label.strip().upper().replace("-", "")
    return (
        word in ("UP", "UD", "UD1", "UD2", "DWN", "DOWN", "DN", "V", "Z", "UPDO")
        or word.startswith(("VER", "VRT"))
        or (len(word) == 3 and word.isalpha() and word.endswith("Z"))
    )
