"""PEER's AT2 format."""

import re

from fragilis import units
from fragilis.formats.records.channel import Channel, NotAcceleration
from fragilis.formats.records.labels import is_vertical, place
from fragilis.formats.records.numbers import NUMBER, final_block, header_number

_SIZES = (
    re.compile(rf"NPTS\s*=\s*(\d+)[\s,;]*DT\s*=\s*({NUMBER})", re.IGNORECASE),
    re.compile(rf"^\s*(\d+)[\s,]+({NUMBER})[\s,]+NPTS[\s,]+DT", re.IGNORECASE),
)
_UNIT = re.compile(r"units?\s+(?:of|are|is)\s+\(?([\w/^*²%]+)", re.IGNORECASE)
_OTHER_QUANTITY = re.compile(r"\b(velocity|displacement)\s+time", re.IGNORECASE)


def read(lines: list[str]) -> list[Channel] | None:
    matches = (
        (i, pattern.search(line[:300])) for i, line in enumerate(lines[:60]) for pattern in _SIZES
    )
    last, size = next(((i, match) for i, match in matches if match), (0, None))
    if size is None:
        return None
    header = "\n".join(lines[: last + 1])
    if other := _OTHER_QUANTITY.search(header):
        raise NotAcceleration(other[1].lower())
    dt, stated = header_number("time step", size[2]), _UNIT.search(header)
    # The second line ends with the component, and perhaps the station's number in brackets.
    name = (
        lines[1].rpartition(",")[2].partition("(")[0].strip()
        if last == 3 and "," in lines[1]
        else ""
    )
    values = final_block(lines, last + 1, int(size[1]))
    return [
        Channel(
            values,
            dt,
            units.find_unit(stated[1]) if stated else None,
            name,
            is_vertical(name.partition(" ")[0]) or is_vertical(name),
            place=place(lines[1] if last == 3 else "", component=name),
        )
    ]
