"""PEER's AT2 format."""

import re

import numpy as np

from fragilis import units
from fragilis.errors import InputError
from fragilis.formats.records.channel import Channel
from fragilis.formats.records.numbers import NUMBER, finite_row, numbers_in

_SIZES = (
    re.compile(rf"NPTS\s*=\s*(\d+)[\s,]*DT\s*=\s*({NUMBER})", re.IGNORECASE),
    re.compile(rf"^\s*(\d+)[\s,]+({NUMBER})[\s,]+NPTS[\s,]+DT", re.IGNORECASE),
)
_UNIT = re.compile(r"units?\s+(?:of|are|is)\s+\(?([\w/^*²%]+)", re.IGNORECASE)
_OTHER_QUANTITY = re.compile(r"\b(velocity|displacement)\s+time", re.IGNORECASE)


def recognises(lines: list[str]) -> bool:
    return _size_line(lines) is not None


def read(lines: list[str]) -> list[Channel]:
    found = _size_line(lines)
    assert found is not None
    last_of_header, count, dt = found
    header = "\n".join(lines[: last_of_header + 1])
    if other := _OTHER_QUANTITY.search(header):
        raise InputError(f"this is a {other[1].lower()} history. Use the acceleration (AT2) file.")
    if dt <= 0:
        raise InputError(f"line {last_of_header + 1} gives a time step of {dt:g} s. Mend it.")

    values: list[float] = []
    for number, line in enumerate(lines[last_of_header + 1 :], last_of_header + 2):
        if len(values) < count or numbers_in(line) is not None:  # else a footer
            values += finite_row(line, number)
    if len(values) < count:
        raise InputError(
            f"the header promises {count:,} samples but the file holds {len(values):,}, so it is "
            "truncated. Fetch it again."
        )
    if any(values[count:]):  # zeros may pad the last line
        raise InputError(f"the header promises {count:,} samples but there are {len(values):,}.")
    stated = _UNIT.search(header)
    return [Channel(np.array(values[:count]), dt, units.find_unit(stated[1]) if stated else None)]


def _size_line(lines: list[str]) -> tuple[int, int, float] | None:
    for index, line in enumerate(lines[:60]):
        for pattern in _SIZES:
            if match := pattern.search(line[:300]):
                return index, int(match[1]), float(match[2].upper().replace("D", "E"))
    return None
