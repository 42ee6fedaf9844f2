"""Numbers in cells, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable

from fragilis.formats.tables.cells import is_number

_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '\u2019\u00a0\u202f]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '\u2019\u00a0\u202f]\d{3})+(?:,\d*)?"),
}


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell shows to be decimal: '0,5' does, and '1,500' does not."""
    found: set[str] = set()
    for cell in cells:
        for mark in ".,":
            evident = mark not in found and mark in cell and not _THOUSANDS[mark].fullmatch(cell)
            if evident and (is_number(cell) or _GROUPED[mark].fullmatch(cell)):
                found.add(mark)
    return found


def to_number(cell: str, marks: set[str]) -> float:
    """Raises ValueError with the reason."""
    if not cell:
        raise ValueError("the cell is empty")
    for mark, other in (".,", ",."):
        is_decimal = marks == {mark} or (mark == "." and not marks)
        if not is_decimal and mark in cell and _THOUSANDS[mark].fullmatch(cell):
            raise ValueError(
                f"{cell!r} could have a decimal mark or a thousands mark; write it without one"
            )
        if mark in cell and other in cell and _GROUPED[mark].fullmatch(cell):
            return float(re.sub(rf"[^-+\d{mark}]", "", cell).replace(",", "."))
    if is_number(cell):
        return float(cell.replace(",", ".").replace("\u2212", "-").upper().replace("D", "E"))
    is_grouped = any(pattern.fullmatch(cell) for pattern in _GROUPED.values())
    if is_grouped and re.search(r"[^-+\d.,]", cell):  # by blanks or apostrophes
        return float(re.sub(r"[^-+\d.,]", "", cell).replace(",", "."))
    if cell.lower().lstrip("+") in ("inf", "infinity"):
        return float("inf")
    raise ValueError(f"{cell[:40]!r} is not a number")
