"""Plain text: one column, time and values, or values wrapped several to a line."""

import re

import numpy as np

from fragilis import units
from fragilis._checks import Floats
from fragilis.errors import InputError
from fragilis.formats.records.channel import Channel
from fragilis.formats.records.numbers import finite_row, numbers_in

_BRACKETED = re.compile(r"[\[(]([^\[\]()]{1,20})[\])]")


def read(lines: list[str], dt: float | None) -> list[Channel]:
    cleaned = [re.sub(r"[,;]", " ", line) for line in lines]
    first = next((i for i, line in enumerate(cleaned) if numbers_in(line)), None)
    if first is None:
        raise InputError("the file is empty, or holds no numbers.")
    stated = [units.find_unit(text) for line in lines[:first] for text in _BRACKETED.findall(line)]
    unit = next((unit for unit in stated if unit and unit != "s"), None)
    numbered = [(n, finite_row(line, n)) for n, line in enumerate(cleaned[first:], first + 1)]
    numbered = [(n, row) for n, row in numbered if row]
    width = len(numbered[0][1])
    for number, row in numbered[:-1]:
        if len(row) != width:
            raise InputError(f"line {number} has {len(row)} values, but the first has {width}.")
    if width > 1 and len(numbered) > 1 and all(np.diff([row[0] for _, row in numbered]) > 0):
        if len(numbered[-1][1]) != width:
            raise InputError(f"line {numbered[-1][0]} is cut short, so the file is truncated.")
        time, *columns = np.array([row for _, row in numbered]).T
        return [Channel(column, _step(time), unit) for column in columns]
    return [Channel(np.concatenate([row for _, row in numbered]), None, unit)]


def _step(time: Floats) -> float:
    step = (time[-1] - time[0]) / (time.size - 1)
    if np.abs(time - time[0] - step * np.arange(time.size)).max() > 0.25 * step:
        raise InputError("the time column is uneven. Interpolate the record to a constant step.")
    return float(f"{step:.10g}")
