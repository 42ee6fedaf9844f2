"""Records that can be brought to any level of one measure."""

import numpy as np
import pandas as pd

from fragilis import units
from fragilis._checks import Floats
from fragilis.errors import InputError
from fragilis.motions.intensity import measures
from fragilis.motions.pool import Motions, as_sequence, fingerprint
from fragilis.sampling.space import Runs, Space, rounded

# A measure grows as this power of the scale factor, or else in proportion to it.
_POWERS = {"energy": 2, "arias": 2, "d5_75": 0, "d5_95": 0, "mean_frequency": 0}


class ScaledRecords(Space):
    def __init__(self, records: Motions, im: str, threads: int | None = None) -> None:
        self.members = as_sequence(records)
        self.intensities = measures(self.members, [im], threads=threads).to_numpy()[:, 0]
        self.im = units.canonical_measure(im)
        self.unit = units.measure_unit(im)
        self.fingerprint = fingerprint(self.members)
        self.variables = {}
        self._power = _POWERS.get(self.im, 1)
        if self._power == 0:
            raise InputError(f"Scaling a record does not change its {im}. Choose another measure.")
        if self.im in ("cav5", "cav_std"):
            raise InputError(f"{im} does not grow in proportion to a record. Scale by another.")
        if (still := np.flatnonzero(self.intensities == 0)).size:
            raise InputError(f"Record {still[0]} has a {im} of zero, and cannot be scaled.")

    def provenance(self) -> dict[str, str]:
        return {"records": self.fingerprint}

    def scales(self, runs: Runs) -> Floats:
        return (runs.im / self.intensities[runs.index]) ** (1 / self._power)

    def describe(self, runs: Runs) -> pd.DataFrame:
        table = super().describe(runs)
        if not self.variables:  # which may have these very names
            names = np.array([record.name for record in self.members])
            table.insert(1, "record", names[runs.index])
            table.insert(2, "scale", list(map(rounded, self.scales(runs))))
        return table
