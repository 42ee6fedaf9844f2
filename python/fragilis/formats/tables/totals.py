"""Rows in which a spreadsheet sums up its other rows."""

import re
from dataclasses import replace

import numpy as np

from fragilis._checks import Floats
from fragilis.errors import LeftOutWarning, warn
from fragilis.formats.tables.table import Table

_SUM = (
    r"(?:sub-?|grand )?totals?|totale|totaal|sum|summe|somme|suma|soma|gesamt|toplam|合計|合计|Σ|∑"
)
_STATISTIC = (
    r"mean|average|avg|median|min(?:imum)?|max(?:imum)?|st\.? ?dev|std|sd|count|all|overall"
)
_WHOLE_LABEL = re.compile(rf"(?:{_SUM}|{_STATISTIC})[:.]?", re.IGNORECASE)
_ANY_LABEL = re.compile(rf"\b(?:{_SUM}|{_STATISTIC})\b", re.IGNORECASE)
_MOST_LABELS = 1000  # a word in more rows than this is a category, such as "total collapse"


def without_totals(table: Table) -> tuple[Table, tuple[LeftOutWarning, ...]]:
    """The table's own rows, and the warning that names the others."""
    totals = _labelled(table) or _unlabelled(table)
    if not totals:
        return table, ()
    lines = ", ".join(str(table.rows[i].line) for i in sorted(totals))
    warning = LeftOutWarning(
        f"{table.source}: left out line(s) {lines}, as a total or summary of the other rows."
    )
    warn([warning])
    rows = [row for i, row in enumerate(table.rows) if i not in totals]
    return replace(table, rows=rows), (warning,)


def _labelled(table: Table) -> set[int]:
    """A label alone proves little, since a survey may grade a building's damage as total."""
    labelled = [i for i, row in enumerate(table.rows) if _ANY_LABEL.search(" ".join(row.cells))]
    if not 0 < len(labelled) <= _MOST_LABELS:
        return set()
    values = _values(table)
    plain = np.ones(len(values), bool)
    plain[labelled] = False
    found = set()
    start = 0
    for i in labelled:
        blocks = (values[start:i], values[plain])  # a subtotal's rows, and a grand total's
        if any(_summarises(values[i], block) for block in blocks):
            found.add(i)
        start = i + 1
    # Under the last row of data, a label is enough: formulas there often cover a stale range.
    first_cells = [row.cells[0] for row in table.rows]
    for i in labelled:
        is_footer = not plain[i:].any() and _WHOLE_LABEL.fullmatch(first_cells[i])
        if is_footer and first_cells.count(first_cells[i]) == 1:
            found.add(i)
    return found


def _unlabelled(table: Table) -> set[int]:
    last = len(table.rows) - 1
    if last < 3:
        return set()
    ending = _values(replace(table, rows=table.rows[-100:]))
    if np.sum(ending[-1] >= 0.99 * np.nansum(ending[:-1], axis=0)) < 2:
        return set()  # which spares a long table the sums
    values = _values(table)
    sums, others = _matches(values[last], values[:last])
    is_total = sums.sum() >= 2 and (sums | others | np.isnan(values[last])).all()
    return {last} if is_total else set()


def _summarises(row: Floats, block: Floats) -> bool:
    sums, others = _matches(row, block)
    matched = (sums | others)[np.isfinite(row)]
    return bool(sums.sum() >= 2 or (matched.size > 0 and matched.all()))


def _matches(row: Floats, block: Floats) -> tuple[Floats, Floats]:
    """For each column: whether the row's value is the block's sum, and whether it is its mean."""
    total = np.nansum(block, axis=0)
    several = (np.nan_to_num(block) != 0).sum(axis=0) >= 2
    sums = np.isclose(row, total, rtol=0.005, atol=0)
    means = np.isclose(row, total / max(len(block), 1), rtol=0.005, atol=0)
    return several & sums, several & means


def _values(table: Table) -> Floats:
    """(rows, columns), with NaN for a cell that is no number."""

    def number(cell: str) -> float:
        try:
            return table.number(cell)
        except ValueError:
            return np.nan

    return np.transpose([table.convert(column, number) for column in range(len(table.names))])
