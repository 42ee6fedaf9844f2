"""The USGS SMC format: 11 lines of text, 48 integers, 50 reals, comments, and data in cm/s²."""

import re

from fragilis.errors import InputError
from fragilis.formats.records.channel import Channel, NotAcceleration
from fragilis.formats.records.numbers import block, final_block, header_number

_KIND = re.compile(
    r"([0-5]) +(UNKNOWN|UNCORRECTED ACCEL|CORRECTED ACCEL|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA)",
    re.IGNORECASE,
)
_NULL_REAL = 1e38


def read(lines: list[str]) -> list[Channel] | None:
    if not (kind := _KIND.match(lines[0])):
        return None
    if int(kind[1]) > 2:
        raise NotAcceleration(kind[2])
    integers, index = block(lines, 11, 48, 10)
    reals, index = block(lines, index, 50, 15)
    if reals[1] > _NULL_REAL:
        raise InputError(
            "there is no sample rate: the file holds pairs of uneven time and value. Use the "
            "corrected file."
        )
    start = index + max(int(integers[15]), 0)
    # An unknown kind of data is acceleration only if its comments say so.
    known = kind[1] != "0" or "acceleration" in " ".join(lines[:start]).lower()
    values, dt = (
        final_block(lines, start, int(integers[16])),
        1 / header_number("sample rate", str(reals[1])),
    )
    extremes = [abs(value) for value in reals[[29, 31]] if abs(value) < _NULL_REAL]
    vertical = integers[12] in (0, 180) if integers[12] >= 0 else None  # the angle from straight up
    name = "vertical" if vertical else f"{integers[13]:g}" * bool(integers[13] >= 0)
    peak = f"{max(extremes):.6f}" if len(extremes) == 2 else None
    return [Channel(values, dt, "cm/s2" if known else None, name, vertical, peak)]
