"""A record written for another program."""

import re
from dataclasses import dataclass

from fragilis import _checks as check
from fragilis import units
from fragilis.errors import FragilisWarning, warn
from fragilis.motions.record import Record

_SUFFIXES = {"time_value": ".txt", "column": ".txt", "csv": ".csv", "at2": ".AT2"}


@dataclass(frozen=True)
class RecordLayout:
    layout: str
    unit: str

    def __post_init__(self) -> None:
        check.choice("layout", self.layout, _SUFFIXES)
        units.factor(self.unit, "m/s2")
        check.settle(self, unit=units.canonical_unit(self.unit))

    @classmethod
    def of(cls, layout: str, unit: str | None) -> "RecordLayout":
        if unit is None and layout == "at2":
            message = (
                "The AT2 record is written in m/s2, but solvers take an AT2 file to be in g. Give "
                "unit='g', or unit='m/s2' if yours expects that."
            )
            warn([FragilisWarning(message)])
        return cls(layout, "m/s2" if unit is None else unit)

    @property
    def suffix(self) -> str:
        return _SUFFIXES[self.layout]

    def text(self, record: Record) -> str:
        values = (record.acc * units.factor("m/s2", self.unit)).tolist()
        if self.layout == "column":
            lines = [f"{value!r}" for value in values]
        elif self.layout == "at2":
            # Readers count the header's lines, look for its keys, and cut numbers at blanks.
            name = re.sub(r"(?i)npts|dt|[^ -~]", "_", record.name).strip() or "RECORD"
            values = [value if abs(value) > 1e-99 else 0.0 for value in values]
            lines = ["WRITTEN BY FRAGILIS", name]
            lines += [f"ACCELERATION TIME SERIES IN UNITS OF {self.unit.upper()}"]
            lines += [f"NPTS= {len(record):6d}, DT= {record.dt:.10g} SEC"]
            lines += [
                "".join(f"{v:15.7E}" for v in values[i : i + 5]) for i in range(0, len(values), 5)
            ]
        else:
            head, gap = (
                ([f"time (s),acceleration ({self.unit})"], ",")
                if self.layout == "csv"
                else ([], " ")
            )
            lines = head + [
                f"{t:.10g}{gap}{value!r}" for t, value in zip(record.time, values, strict=True)
            ]
        return "\n".join(lines) + "\n"
