"""How well a generator's motions match their records as a population."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fragilis.errors import FitWarning, FragilisWarning, SparseDataWarning
from fragilis.motions.intensity import measures
from fragilis.motions.pool import Motions, Pool
from fragilis.motions.record import Record

PERIODS = np.geomspace(0.05, 2.0, 48).round(4)
MEASURES = ("pga", "pgv", *(f"psa({period:g})" for period in PERIODS))
TOLERANCES = {15: 0.3, 50: 0.2, 85: 0.3}  # by percentile
_FEW_RECORDS = 10


def compare(records: Sequence[Record], pool: Pool, threads: int) -> pd.DataFrame:
    """Percentiles of each of `MEASURES`, in columns such as `records_50` and `pool_50`."""
    table = pd.DataFrame({"measure": MEASURES})
    sides: dict[str, Motions] = {"records": records, "pool": pool}
    for side, motions in sides.items():
        values = measures(motions, MEASURES, threads=threads)
        for percentile in TOLERANCES:
            table[f"{side}_{percentile}"] = np.percentile(values, percentile, axis=0)
    return table


def warnings_of(comparison: pd.DataFrame, records: int) -> list[FragilisWarning]:
    if records < _FEW_RECORDS:
        message = (
            f"The scenario rests on only {records} record(s), so its motions vary less than "
            f"those of real earthquakes. Use at least {_FEW_RECORDS}."
        )
        return [SparseDataWarning(message)]
    ratios = {p: comparison[f"pool_{p}"] / comparison[f"records_{p}"] for p in TOLERANCES}
    excess = ((pd.DataFrame(ratios) - 1).abs() / pd.Series(TOLERANCES)).stack()
    if excess.max() <= 1:
        return []
    row, percentile = excess.idxmax()
    message = (
        f"The synthetic motions stray from the records: their {percentile}th percentile of "
        f"{comparison['measure'][row]} is {ratios[percentile][row]:.2f} times the records'. "
        "See scenario.fidelity for the periods that matter to you; more records usually help."
    )
    return [FitWarning(message)]
