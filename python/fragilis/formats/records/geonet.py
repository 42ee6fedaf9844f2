"""GeoNet's V2A: for each component 16 lines of text, 10 of numbers, and then the series."""

import re

from fragilis import units
from fragilis.errors import InputError
from fragilis.formats.records.channel import Channel
from fragilis.formats.records.labels import is_vertical, place
from fragilis.formats.records.numbers import block, header_number

_START = re.compile(r"(un)?corrected accelerogram", re.IGNORECASE)


def read(lines: list[str]) -> list[Channel] | None:
    if not (
        _START.match(lines[0]) and any(line.startswith("Number of points") for line in lines[:16])
    ):
        return None
    return [_component(lines, i) for i, line in enumerate(lines) if _START.match(line)]


def _component(lines: list[str], start: int) -> Channel:
    text = "\n".join(lines[start : start + 16])
    count, dt, name, peak = (
        re.search(pattern, text)
        for pattern in (
            r"Number of points +(\d+)",
            r"data at +([\d.]+) +sec",
            r"Component +(\S+)",
            r"Acceleration: +peak +(-?\d+\.\d*) +(\S+)",
        )
    )
    if not (count and dt and name and peak):
        raise InputError(
            f"the header at line {start + 1} lacks its count, step, component or peak."
        )
    values, _ = block(lines, start + 26, int(count[1]), 8)
    return Channel(
        values,
        header_number("time step", dt[1]),
        units.find_unit(peak[2]),
        name[1],
        is_vertical(name[1]),
        peak[1],
        place(lines[start + 2]),  # only the site's description says where the sensor is
    )
