"""What a reader found in a file, and how that and the user's word become a Record."""

import math
from dataclasses import dataclass

from fragilis import _checks as check
from fragilis import units
from fragilis._checks import Floats
from fragilis.errors import InputError
from fragilis.motions.record import Record


@dataclass(frozen=True)
class Channel:
    values: Floats
    dt: float | None
    unit: str | None

    def record(self, name: str, dt: float | None, unit: str | None) -> Record:
        step = self.dt if dt is None else check.positive("dt", dt)
        unit = self.unit if unit is None else units.canonical_unit(unit)
        if step is None or unit is None:
            wanted = {"time step (dt, in s)": step, "unit (such as 'g' or 'cm/s2')": unit}
            missing = " or its ".join(what for what, value in wanted.items() if value is None)
            raise InputError(f"the file does not state its {missing}. Pass what is missing.")
        if units.si_unit(self.unit or unit) != "m/s2":
            raise InputError(f"values in {self.unit or unit} are not an acceleration.")
        if self.dt is not None and not math.isclose(step, self.dt, rel_tol=1e-3):
            raise InputError(f"dt={step:g} was given, but the file's step is {self.dt:g} s.")
        if self.unit is not None and units.factor(unit, self.unit) != 1:
            raise InputError(f"unit={unit!r} was given, but the file is in {self.unit}.")
        return Record(self.values * units.factor(unit, "m/s2"), self.dt or step, name=name)
