"""The COSMOS format, version 1.20. Each of its blocks says how long it is."""

import re

from fragilis import units
from fragilis.errors import InputError
from fragilis.formats.records.channel import Channel, NotAcceleration
from fragilis.formats.records.numbers import block, header_number, numbers_in

_START = re.compile(r"\(Format v\d+\.\d+ with", re.IGNORECASE)
_BLOCK = re.compile(r"\s*(\d+) +([a-z].*?)Format *= *\(\d*[ifeg]([1-9]\d?)", re.IGNORECASE)
_UP_AND_DOWN = (400, 401, 402)  # codes that stand for an azimuth


def read(lines: list[str]) -> list[Channel] | None:
    if not _START.search(lines[0]):
        return None
    channels, other, index = [], "", 0
    headers: dict[str, list[float]] = {}
    while index < len(lines):
        found, index = _BLOCK.match(lines[index][:200]), index + 1
        if not found:
            continue
        label = found[2].lower()
        if "counts" in label:
            raise InputError("this is volume 0, in raw counts. Use the V1 or V2 file.")
        values, index = block(lines, index, int(found[1]), int(found[3]))
        if "header" in label:
            headers[label[0]] = [*values.tolist(), *[-999.0] * 100]
        elif quantity := re.search("velocity|displacement|spectr", label):
            other = quantity[0]
        elif set(headers) != {"i", "r"} or (index < len(lines) and numbers_in(lines[index])):
            raise InputError(f"the block that ends at line {index} does not match its headers.")
        else:
            stated, azimuth, peak = (
                re.search(r"units *= *([\w/]+)", label),
                headers["i"][53],
                headers["r"][63],
            )
            dt, vertical = (
                header_number("time step", f"{headers['r'][61]} ms") / 1000,
                azimuth in _UP_AND_DOWN,
            )
            name = "vertical" if vertical else f"{azimuth:g}" * (0 <= azimuth <= 360)
            unit = units.find_unit(stated[1]) if stated else None
            channels.append(
                Channel(values, dt, unit, name, vertical, None if peak == -999 else f"{peak:.6f}")
            )
    if not channels:
        raise (
            NotAcceleration(other)
            if other
            else InputError("the file is truncated before its data.")
        )
    return channels
