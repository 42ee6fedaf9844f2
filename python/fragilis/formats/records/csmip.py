"""The California Strong Motion Instrumentation Program's volume 2."""

import re

from fragilis import units
from fragilis.errors import InputError
from fragilis.formats.records.channel import Channel, NotAcceleration, Unusable
from fragilis.formats.records.labels import is_vertical, place
from fragilis.formats.records.numbers import block, header_number, numbers_in

_DATA = re.compile(
    r"\s*(\d+) +points of accel data equally spaced at +([\d.]+) +sec(.*)", re.IGNORECASE
)
_UNIT = re.compile(r"(?:in|units:) +([\w/]+)", re.IGNORECASE)
_NAME = re.compile(r"chan +\d+: *(\w+)", re.IGNORECASE)
_LOCATION = re.compile(r"chan +\d+:.*location:(.*)", re.IGNORECASE)
_PEAK = re.compile(r"peak acceleration *= *(-?\d*\.\d+) +cm/sec", re.IGNORECASE)


def read(lines: list[str]) -> list[Channel] | None:
    if not any(_DATA.match(line) for line in lines[:100]):
        if lines[0].lower().startswith("uncorrected accelerogram data"):
            raise Unusable("this is CSMIP's uncorrected volume 1. Use the V2 file.")
        if lines[0].lower().startswith("response and fourier amplitude spectra"):
            raise NotAcceleration("spectra")
        return None
    channels, index, name, peak = [], 0, "", None
    location = ""  # given only at stations with sensors in several places
    while index < len(lines):
        line, index = lines[index], index + 1
        name = found[1] if (found := _NAME.match(line)) else name
        peak = found[1] if (found := _PEAK.match(line)) else peak
        location = found[1].strip() if (found := _LOCATION.match(line)) else location
        if data := _DATA.match(line):
            width, stated = (
                re.search(r"\(\d+[fe]([1-9]\d?)\.", data[3], re.IGNORECASE),
                _UNIT.search(data[3]),
            )
            values, index = block(lines, index, int(data[1]), int(width[1]) if width else 10)
            if index < len(lines) and numbers_in(lines[index]):
                raise InputError(
                    f"line {index + 1} holds more samples than the header's {data[1]}."
                )
            unit = units.find_unit(stated[1]) if stated else None
            dt = header_number("time step", data[2])
            channels.append(
                Channel(
                    values,
                    dt,
                    unit,
                    name,
                    is_vertical(name),
                    peak if unit == "cm/s2" else None,
                    place(location, structure=bool(location)),
                )
            )
            name, peak = "", None
            location = ""
    return channels
