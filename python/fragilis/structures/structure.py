"""What the built-in structures share: each is a stack of storeys to the core."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from fragilis import _checks as check, _core
from fragilis._checks import Floats, Ints
from fragilis.curves.drawing import axes
from fragilis.errors import InputError, NotConverged
from fragilis.motions.pool import Motions, map_signals, signals_of
from fragilis.motions.record import Record

MAX_SUBSTEPS = 10_000
_MOST_HISTORY_ROWS = 50_000_000


class Structure(ABC):
    """Called with a record, a structure returns its main demand, or `inf` if it collapses."""

    substeps: int | None
    main_demand: ClassVar[str]

    def __call__(self, record: Record) -> float:
        return float(self.peaks(one_record(record), threads=1)[0])

    def peaks(self, motions: Motions, *, threads: int | None = None) -> Floats:
        """The main demand under each motion."""
        return map_signals(motions, self.peaks_of_signals, threads)

    def response(self, record: Record) -> dict[str, Any]:
        """Every demand under one record, by name."""
        signals = signals_of([one_record(record)])
        return self._named(self._responses(signals, 1)[0], record)

    def plot_hysteresis(self, record: Record, ax: Any = None, *, storey: int = 1) -> Any:
        """A spring's force against its displacement. Storeys count from 1."""
        _, values = self._history(record)
        storey = check.count("storey", storey, high=values.shape[1])
        drift, _, force = values[:, storey - 1].T
        ax = axes(ax)
        ax.plot(drift, force, lw=0.8)
        ax.set(xlabel="Displacement (m)", ylabel="Force (N)")
        return ax

    @abstractmethod
    def linear(self) -> Self:
        """The same structure without yielding."""

    @property
    @abstractmethod
    def elastic_limit(self) -> float | None:
        """The main demand below which it equals its linear version, if it ever yields."""

    @property
    @abstractmethod
    def period(self) -> float:
        """Of the first mode, in s."""

    @abstractmethod
    def storey_rows(self) -> Floats:
        """A row of the core's `Storey` for each storey."""

    @abstractmethod
    def peaks_of_signals(self, signals: _core.Signals, threads: int) -> Floats: ...

    @abstractmethod
    def _named(self, response: Floats, record: Record) -> dict[str, Any]:
        """From the core's `StoreyResponse` of each storey."""

    @abstractmethod
    def _longest_step(self) -> float: ...

    def substeps_for(self, dt: Floats) -> Ints:
        """Integration steps in each step of records sampled at `dt`."""
        if self.substeps is not None:
            return np.full(dt.size, self.substeps)
        return np.clip(np.ceil(dt / self._longest_step() - 1e-9), 1, MAX_SUBSTEPS).astype(np.int64)

    def _responses(self, signals: _core.Signals, threads: int) -> Floats:
        rows = np.tile(self.storey_rows(), (len(signals), 1, 1))
        return storey_responses(signals, rows, self.substeps_for(signals.steps), threads)

    def _history(self, record: Record) -> tuple[Floats, Floats]:
        """Times up to any collapse, and (times, storeys, [drift, floor velocity, force])."""
        signals = signals_of([one_record(record)])
        storeys = self.storey_rows()
        substeps = int(self.substeps_for(signals.steps)[0])
        length = len(record) * substeps * len(storeys)
        check.count("The history's length", length, high=_MOST_HISTORY_ROWS)
        values = _core.building_history(signals, storeys[None], substeps)
        values = np.pad(values[~np.isnan(values[:, 0, 0])], [(1, 0), (0, 0), (0, 0)])
        return np.arange(len(values)) * record.dt / substeps, values

    def _check_substeps(self) -> None:
        if self.substeps is not None:
            check.settle(self, substeps=check.count("substeps", self.substeps, high=MAX_SUBSTEPS))


def storey_responses(signals: _core.Signals, rows: Floats, substeps: Ints, threads: int) -> Floats:
    responses = _core.building_responses(signals, rows, substeps, threads)
    if np.isnan(responses).any():
        raise NotConverged("An integration step did not converge. Use more substeps.")
    return responses


def resolving_step(frequency: float, damping: float) -> float:
    """A step h whose period elongation, (omega h)² / 12 by Newmark's rule, is below the damping."""
    steps_per_period = max(100, 24 / np.sqrt(max(damping, 0.001)))
    return min(1 / (frequency * steps_per_period), 0.005)


def one_record(record: Record) -> Record:
    if not isinstance(record, Record):
        found = type(record).__name__
        raise InputError(f"Expected one Record, not a {found}. For many, use .peaks(motions).")
    return record
