"""Numbers as Fortran programs and spreadsheets write them."""

import math
import re

from fragilis.errors import InputError

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d+)?"
_TOUCHING = re.compile(r"(?<=[\d.])(?=[-+][\d.])")


def numbers_in(line: str) -> list[float] | None:
    """The line's values, or None if it holds anything else. A sign may touch the last number."""
    if "_" in line:  # float() would take 1_000
        return None
    try:
        return [float(word) for word in line.split()]
    except ValueError:
        mended = _TOUCHING.sub(" ", line.replace("\u2212", "-")).upper().replace("D", "E")
    try:
        return [float(word) for word in mended.split()]
    except ValueError:
        return None


def finite_row(line: str, number: int) -> list[float]:
    values = numbers_in(line)
    if values is None:
        raise InputError(f"line {number} should hold numbers only: {line.strip()[:60]!r}.")
    if not all(map(math.isfinite, values)):
        raise InputError(f"line {number} holds NaN or infinity: {line.strip()[:60]!r}. Mend it.")
    return values
