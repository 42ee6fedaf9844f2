"""Hazard curves from OpenQuake, the USGS, and plain tables."""

import re
from dataclasses import replace

import numpy as np

from fragilis import _checks as check
from fragilis import units
from fragilis._checks import Floats
from fragilis._files import PathLike
from fragilis.errors import InputError, SparseDataWarning, warn
from fragilis.formats.tables import Table, headers
from fragilis.formats.tables.cells import Row, is_number, read_rows
from fragilis.risk.hazard import Hazard

_OPENQUAKE_UNITS = {"pga": "g", "psa": "g", "avgsa": "g", "pgv": "cm/s", "pgd": "cm"}
_SITE_COLUMNS = ("name", "lon", "lat", "depth", "custom_site_id", "site_id")
_COLUMNS = {
    "return period": r"\b(return|rp|tr|mri|recurrence)\b",
    "rate": r"\b(rate|frequency|lambda|λ|mafe?|afe|annual exceedance$)",
    "probability": r"\b(poe|probability|aep)\b",
}


def read_hazard(
    path: PathLike,
    site: int | str = 0,
    *,
    unit: str | None = None,
    measure: str | None = None,
    years: float | None = None,
) -> Hazard:
    """Read a hazard curve from an OpenQuake CSV, a USGS nshmp-haz CSV or a plain table.

    Parameters
    ----------
    path : str or Path
    site : int or str
        Which of the file's sites: a position counted from 0, or a name.
    unit, measure : str, optional
        For a file that does not state them. One that contradicts the file is refused.
    years : float, optional
        For probabilities of exceedance whose time span the file does not state. With a USGS
        file, it says that the values are such probabilities and not rates.
    """
    rows = read_rows(path)
    years = None if years is None else check.positive("years", years)
    start = next((i for i, row in enumerate(rows[:50]) if _heads_sites(row)), None)
    try:
        if start is None:
            levels, rates, stated = _plain(Table.of(rows, str(path)), site, years)
        else:
            levels, rates, stated = _by_site(rows, start, str(path), site, years)
        unit, measure = units.agreed(stated, (unit, measure))
        certain = np.isinf(rates)
        doubt = SparseDataWarning(
            f"{path}: exceedance is certain at {certain.sum()} level(s), which gives no rate. The "
            "hazard starts above them."
        )
        hazard = Hazard(levels[~certain], rates[~certain], unit=unit, measure=measure)
    except InputError as error:
        raise InputError(
            str(error) if str(error).startswith(str(path)) else f"{path}: {error}"
        ) from None
    return replace(hazard, warnings=warn([doubt] * bool(certain.any())))


_Found = tuple[Floats, Floats, tuple[str | None, str | None]]  # levels, rates, (unit, measure)


def _heads_sites(row: Row) -> bool:
    names = {cell.lower() for cell in row.cells}
    return {"lon", "lat"} <= names or sum(name.startswith("poe-") for name in names) > 1


def _by_site(
    rows: list[Row], start: int, source: str, site: int | str, years: float | None
) -> _Found:
    """A row for each site and a column for each level, as OpenQuake and the USGS write."""
    names = [name.lower() for name in rows[start].cells]
    openquake = any(name.startswith("poe-") for name in names)
    labels = [name.removeprefix("poe-") for name in names]
    columns = [i for i, label in enumerate(labels) if is_number(label)]
    sites = rows[start + 1 :]
    if not columns or not sites:
        raise InputError(
            "there are lon and lat columns, but no levels beside them or no site below."
        )
    for i, name in enumerate(names):
        among_levels = name.startswith("poe-") if openquake else i >= columns[0] - 1
        if among_levels and i not in columns and name not in _SITE_COLUMNS:
            raise InputError(f"line {rows[start].line}: the column {name!r} names no level.")
    if isinstance(site, str):
        site = [row.cells[0] for row in sites].index(
            check.choice("site", site, [row.cells[0] for row in sites])
        )
    row = sites[check.count("site", site, 0, len(sites) - 1)]
    if len(row.cells) > len(names):
        raise InputError(f"line {row.line} has more cells than the header.")
    table = Table(source, rows[start].cells, [Row(rows[start].line, labels), row])
    pairs = np.array([table.numbers(column) for column in columns])
    levels, values = pairs[np.argsort(pairs[:, 0])].T
    if not openquake:
        return levels, values if years is None else _rates(values, years), ("g", None)

    note = " ".join(cell for row in rows[:start] for cell in row.cells)
    span = re.search(r"investigation_time=(\d+\.?\d*)", note, re.IGNORECASE)
    if span and years not in (None, float(span[1])):
        raise InputError(f"years={years:g} was given, but the investigation time is {span[1]}.")
    imt = re.search(r"imt=['\"]?([\w().]+)", note, re.IGNORECASE)
    kind = units.split_measure(imt[1]) if imt else None
    stated = (_OPENQUAKE_UNITS.get(kind[0]) if kind else None, imt[1] if imt else None)
    return levels, _rates(values, float(span[1]) if span else years), stated


def _plain(table: Table, site: int | str, years: float | None) -> _Found:
    check.choice("In a table of one site, site", site, [0])
    found = {
        kind: columns for kind, pattern in _COLUMNS.items() if (columns := table.matching(pattern))
    }
    others = [
        i for i, name in enumerate(table.names) if name and not any(i in c for c in found.values())
    ]
    if len(others) > 1:
        others = [
            i
            for i in others
            if headers.measure(table.names[i])
            or headers.words(table.names[i]) in ("im", "intensity")
        ]
    kind = next((kind for kind in ("rate", "return period", "probability") if kind in found), "")
    if not kind or len(found[kind]) > 1 or len(others) != 1:
        raise InputError(
            "expected one column of intensity, and one named 'rate', 'return period' or "
            f"'probability'. {table.listing()}"
        )
    levels, values = table.numbers(others[0]), table.numbers(found[kind][0])
    words = headers.words(table.names[found[kind][0]])
    with table.naming_lines():
        check.each("The intensity", levels, levels > 0, "must be positive")
        check.each(
            f"The {kind}",
            values,
            values > 0 if kind == "return period" else values >= 0,
            "must be positive",
        )
        if kind == "return period":
            values = 1 / values
        elif kind == "probability":
            values = _rates(
                values, 1.0 if years is None and re.search(r"annual|aep", words) else years
            )
    order, header = np.argsort(levels), table.names[others[0]]
    return levels[order], values[order], (headers.split_unit(header)[1], headers.measure(header))


def _rates(probabilities: Floats, years: float | None) -> Floats:
    if years is None:
        raise InputError("these are probabilities, over a time that is not stated. Give years=.")
    check.each(
        "A probability",
        probabilities,
        (probabilities >= 0) & (probabilities <= 1),
        "must be from 0 to 1",
    )
    with np.errstate(divide="ignore"):
        return -np.log1p(-probabilities) / years
