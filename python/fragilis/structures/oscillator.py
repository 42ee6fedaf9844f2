"""A single mass on a spring and a dashpot."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fragilis import _checks as check
from fragilis import _core
from fragilis._checks import Floats, Ints
from fragilis.errors import InputError
from fragilis.motions.pool import Motions, map_signals
from fragilis.motions.record import Record
from fragilis.structures.springs import Bilinear

MAX_SUBSTEPS = 10_000


@dataclass(frozen=True)
class Oscillator:
    """A unit mass under ground acceleration, integrated by Newmark's average-acceleration rule.

    Called with a record, it returns its peak displacement in m, so it is a simulator.

    Parameters
    ----------
    frequency : float
        Elastic natural frequency in Hz.
    damping : float
        Viscous damping, as a ratio of critical at that frequency.
    spring : Bilinear, optional
        Without one the oscillator is elastic.
    substeps : int, optional
        Integration steps in each step of the record. By default enough to bring the peak
        within 1% of the converged one.
    """

    frequency: float
    damping: float
    spring: Bilinear | None = None
    substeps: int | None = None

    def __post_init__(self) -> None:
        check.number("frequency (Hz)", check.positive("frequency", self.frequency), 1e-3, 1e3)
        check.fraction("damping", self.damping)
        if not isinstance(self.spring, Bilinear | None):
            raise InputError(f"spring must be a spring such as fg.Bilinear, not {self.spring!r}.")
        if self.substeps is not None:
            check.settle(self, substeps=check.count("substeps", self.substeps, high=MAX_SUBSTEPS))

    def __call__(self, record: Record) -> float:
        return float(self.peaks(_one(record), threads=1)[0])

    def peaks(self, motions: Motions, *, threads: int | None = None) -> Floats:
        """Peak displacement under each motion, in m."""
        return map_signals(motions, self._peaks, threads)

    def history(self, record: Record) -> pd.DataFrame:
        """Time (s), displacement (m), velocity (m/s) and force (N/kg) at every integration step."""
        signals = _core.Signals([_one(record).acc], [record.dt])
        substeps = int(self._substeps(signals.steps)[0])
        values = _core.oscillator_history(signals, self._row(), substeps)
        table = pd.DataFrame(values, columns=["displacement", "velocity", "force"])
        table.insert(0, "time", np.arange(len(table)) * record.dt / substeps)
        return table

    def linear(self) -> "Oscillator":
        """The same oscillator without yielding. Below yield, their peaks are equal to the bit."""
        return replace(self, spring=None)

    def _peaks(self, signals: _core.Signals, threads: int) -> Floats:
        rows = np.tile(self._row(), (len(signals), 1))
        return _core.oscillator_peaks(signals, rows, self._substeps(signals.steps), threads)

    def _row(self) -> list[float]:
        spring = self.spring
        plastic = (spring.yield_displacement, spring.hardening) if spring else (np.inf, 0.0)
        return [2 * np.pi * self.frequency, self.damping, *plastic]

    def _substeps(self, dt: Floats) -> Ints:
        if self.substeps is not None:
            return np.full(dt.size, self.substeps)
        return default_substeps(self.frequency, self.damping, dt)


def default_substeps(frequency: float, damping: float, dt: Floats) -> Ints:
    """Newmark's rule lengthens the period by (omega h)² / 12, and a resonance is `damping` wide."""
    steps_per_period = max(100, 24 / np.sqrt(max(damping, 0.001)))
    longest = min(1 / (frequency * steps_per_period), 0.005)
    return np.clip(np.ceil(dt / longest - 1e-9), 1, MAX_SUBSTEPS).astype(np.int64)


def _one(record: Record) -> Record:
    if not isinstance(record, Record):
        found = type(record).__name__
        raise InputError(f"Expected one Record, not a {found}. For many, use .peaks(motions).")
    return record
