"""A suite of records, turned into a source of as many motions as are wanted."""

from dataclasses import dataclass
from importlib import resources

import numpy as np
import pandas as pd

from fragilis import _checks as check
from fragilis import _progress
from fragilis._threads import thread_count
from fragilis.errors import FragilisWarning, warn
from fragilis.motions import fidelity
from fragilis.motions.noise_density import NoiseDensity
from fragilis.motions.pool import Generator, Motions, Pool, as_sequence, fingerprint
from fragilis.motions.record import Record

_MODELS = {"filtered_noise": NoiseDensity}
_TRIAL_MOTIONS = 8000


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A stochastic model of the motions at a site. Build one with `from_records` or `default`.

    Attributes
    ----------
    names : tuple of str
        The records that it was calibrated to.
    records_hash : str
        SHA-256 of their samples and steps.
    fidelity : DataFrame or None
        15th, 50th and 85th percentiles of PGA, PGV and Sa, for the records and for a trial pool.
    """

    generator: Generator
    names: tuple[str, ...]
    records_hash: str = ""
    fidelity: pd.DataFrame | None = None
    warnings: tuple[FragilisWarning, ...] = ()

    @classmethod
    def from_records(
        cls,
        records: Motions,
        model: str = "filtered_noise",
        *,
        dt: float = 0.01,
        threads: int | None = None,
    ) -> "Scenario":
        """Calibrate a generator to a suite of records.

        Parameters
        ----------
        records : list of Record
        model : {"filtered_noise"}
        dt : float
            Time step of the synthetic motions, in s.
        threads : int, optional
        """
        suite: list[Record] = list(as_sequence(records))
        kind = _MODELS[check.choice("model", model, _MODELS)]
        threads = thread_count(threads)
        generator = kind.calibrate(suite, check.number("dt", dt, 1e-3, 0.02), threads)
        with _progress.hidden():
            comparison = fidelity.compare(suite, Pool(generator, _TRIAL_MOTIONS, 0), threads)
        names = tuple(record.name or f"record {i}" for i, record in enumerate(suite))
        doubts = warn(fidelity.doubts(comparison, len(suite)))
        return cls(generator, names, fingerprint(suite), comparison, doubts)

    @classmethod
    def default(cls) -> "Scenario":
        """The embedded scenario: magnitude 5.5 to 6.5 within 20 km, from 206 NGA-West2 records."""
        text = (resources.files(__package__) / "data" / "default_scenario.csv").read_text()
        _, *rows = (line.split(",") for line in text.splitlines() if not line.startswith("#"))
        table = np.array([[float(cell) for cell in row[1:]] for row in rows])
        return cls(NoiseDensity(table, dt=0.01, bandwidth=0.316), tuple(row[0] for row in rows))

    def pool(self, size: int, seed: int | None = None) -> Pool:
        """A virtual pool of `size` motions. Without a seed one is drawn, and kept as `.seed`."""
        return Pool(self.generator, size, check.seed(seed), self.fidelity, self.warnings)

    def __repr__(self) -> str:
        return f"Scenario(from {len(self.names)} records, dt={self.generator.dt:g} s)"
