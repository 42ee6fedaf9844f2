"""A user's table, read for what it holds: outcomes, capacities, demands or damage states."""

from dataclasses import dataclass
from typing import Any

from fragilis._files import PathLike
from fragilis.errors import InputError, LeftOutWarning
from fragilis.fit.damage_states import state_number
from fragilis.formats.tables import Table, headers
from fragilis.formats.tables.cells import is_number
from fragilis.formats.tables.totals import without_totals

_FAILED = r"fail(s|ed|ures?)?|collaps(es?|ed)|exceed(s|ed|ances?)?|damaged"
_INTENSITY = r"\b(im|iml|intensity|pg[avd]|p?sa\d*|sd\d+|avgsa|depth|spectral|peak ground)\b"

# In the order in which they claim columns. The other roles are taken only when named.
_PATTERNS = {
    "capacity": rf"\bcapacit(y|ies)\b|^(?=.*{_INTENSITY})(?=.*\b(collapse|failure)\b)",
    "censored": r"\bcensored\b",
    "im": rf"{_INTENSITY}|^(level|stripe level|acceleration|x)$",
    "state": r"\b(ds|state|grade)\b|^damage( level)?$",
    "failures": (
        rf"^(?!.*\b(fraction|ratio|probability|p|rate|not|non)\b).*\b({_FAILED})\b|^(k|r|z|"
        r"outcome|nfail|ncollapse)$"
    ),
    "trials": (
        r"^n$|\b(trials?|total|analyses)\b|^(n|no|num|number)( of)? (records|gms?|"
        r"(ground )?motions|runs|buildings|samples)$|^(records|runs|motions|ngm)$"
    ),
    "demand": r"\b(demand|edp|drift|idr|midr)\b",
}

# For each kind of table, the role that marks it and the others that it can use.
KINDS = {
    "state": ("im", "group", "weights", "records"),
    "failures": ("im", "trials", "weights", "records"),
    "capacity": ("censored", "lower"),
    "demand": ("im", "collapsed", "records"),
}


@dataclass(frozen=True)
class FitTable:
    table: Table
    kind: str
    columns: dict[str, int]
    values: dict[str, Any]
    unit: str | None
    measure: str | None
    left_out: tuple[LeftOutWarning, ...]

    def note(self) -> str:
        names = self.table.names
        taken = ", ".join(f"{role} = {names[column]!r}" for role, column in self.columns.items())
        unused = [repr(name) for i, name in enumerate(names) if i not in self.columns.values()]
        note = f"Read {len(self.table.rows):,} rows: {taken}."
        return f"{note} Not used: {', '.join(unused)}." if unused else note


def read_fit_table(path: PathLike, named: dict[str, str], has_threshold: bool) -> FitTable:
    """`named` gives the columns that the user chose, by role; the rest are found by name."""
    table, left_out = without_totals(Table.read(path))
    values: dict[str, Any] = {}
    named = dict(named)
    if is_number(named.get("trials", "")) and named["trials"] not in table.names:
        values["trials"] = float(named.pop("trials").replace(",", "."))
    columns = {role: table.named(name) for role, name in named.items()}
    found: dict[str, list[int]] = {}
    for role, pattern in _PATTERNS.items():
        claimed = {*columns.values(), *(column for earlier in found.values() for column in earlier)}
        found[role] = [column for column in table.matching(pattern) if column not in claimed]

    kind = _kind(table, columns, found, has_threshold)
    if stray := [role for role in (*columns, *values) if role not in (kind, *KINDS[kind])]:
        raise InputError(f"--{stray[0]} does not go with a table of {kind} values.")
    found["collapsed"] = [c for c in found["failures"] if "collaps" in table.names[c].lower()]
    for role in (kind, *KINDS[kind]):
        options = [] if role in columns or role in values else found.get(role, [])
        if len(options) > 1:
            listed = " or ".join(repr(table.names[column]) for column in options)
            raise InputError(f"{path}: {role} could be {listed}. Choose with --{role}.")
        if options:
            columns[role] = options[0]
    if "im" not in columns and kind != "capacity":
        raise InputError(
            f"{path}: no column looks like an intensity. Name it with --im. {table.listing()}"
        )

    for role, column in columns.items():
        values[role] = _read(table, role, column, "collapsed" in columns)
    header = table.names[columns["capacity" if kind == "capacity" else "im"]]
    unit = headers.split_unit(header)[1]
    return FitTable(table, kind, columns, values, unit, headers.measure(header), left_out)


def _kind(
    table: Table, columns: dict[str, int], found: dict[str, list[int]], has_threshold: bool
) -> str:
    kinds = [kind for kind in KINDS if kind in columns]
    if not kinds:
        kinds = [kind for kind in (["demand"] if has_threshold else KINDS) if found[kind]]
    if len(kinds) > 1 and "demand" not in columns:
        kinds = [kind for kind in kinds if kind != "demand"]
    if len(kinds) != 1:
        options = ", ".join(f"--{kind}" for kind in kinds or KINDS)
        raise InputError(
            f"{table.source}: cannot tell which column to fit. Name it with one of "
            f"{options}. {table.listing()}"
        )
    if (kinds[0] == "demand") != has_threshold:
        raise InputError(
            "A column of demands needs --threshold, and only that kind of table takes it."
        )
    return kinds[0]


def _read(table: Table, role: str, column: int, has_collapses: bool) -> Any:
    if role in ("group", "records"):
        return table.texts(column)
    if role in ("failures", "censored", "collapsed"):
        return table.outcomes(column)
    if role == "state":
        return table.convert(column, _state)
    return table.numbers(column, empty=float("nan") if role == "demand" and has_collapses else None)


def _state(cell: str) -> int:
    if not cell:
        raise ValueError("the cell is empty")
    if (number := state_number(cell)) is None:
        raise ValueError(f"{cell[:40]!r} is not a state such as 3 or DS3")
    return number
