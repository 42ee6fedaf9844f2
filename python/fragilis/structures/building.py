"""A shear building."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fragilis import _checks as check
from fragilis import _core, units
from fragilis._checks import Floats
from fragilis.errors import InputError
from fragilis.motions.record import Record
from fragilis.structures.springs import Spring, check_spring, spring_row
from fragilis.structures.structure import Structure, resolving_step

_MOST_STOREYS = 200
_STEPS_IN_THE_SHORTEST_PERIOD = 30


@dataclass(frozen=True, kw_only=True)
class ShearBuilding(Structure):
    """Rigid floors joined by storey springs, listed from the ground up.

    Called with a record, it returns the largest peak drift ratio of any storey. `response` gives
    `drift`, `acceleration` (absolute, of the floors), `residual` (the drift ratio left on
    unloading) and `energy` (hysteretic, J), each also by storey under its plural, and `roof`.

    Parameters
    ----------
    masses, stiffnesses, heights : array_like
        In kg, N/m and m: one for each storey, or one for all.
    damping : float
        Rayleigh damping on the mass and the elastic stiffness, as a ratio of critical in `modes`.
    springs : spring or list of springs, optional
        None, for the building or for a storey, is elastic.
    modes : (int, int)
    p_delta : bool
        Whether the floors' weight softens the storeys below.
    collapse_drift : float, optional
        A drift ratio that counts as collapse. A storey with no strength left always does.
    substeps : int, optional
    """

    masses: Sequence[float]
    stiffnesses: Sequence[float]
    heights: Sequence[float]
    damping: float
    springs: Any = None
    modes: tuple[int, int] = (1, 2)
    p_delta: bool = False
    collapse_drift: float | None = None
    substeps: int | None = None

    main_demand = "drift"

    def __post_init__(self) -> None:
        columns: dict[str, Any] = {
            n: check.vector(n, getattr(self, n)) for n in ("masses", "stiffnesses", "heights")
        }
        for name, values in columns.items():
            check.each(name, values, values > 0, "must be positive")
            columns[name] = values.tolist()
        columns["springs"] = (
            list(self.springs) if isinstance(self.springs, list | tuple) else [self.springs]
        )
        storeys = check.count(
            "The number of storeys", max(map(len, columns.values())), high=_MOST_STOREYS
        )
        columns = {name: tuple(v * storeys if len(v) == 1 else v) for name, v in columns.items()}
        check.same_length(**columns)
        for spring in columns["springs"]:
            check_spring(spring)
        if np.shape(self.modes) != (2,):
            raise InputError(f"modes must be two mode numbers, not {self.modes!r}.")
        modes = tuple(check.count("A mode", mode, high=max(storeys, 2)) for mode in self.modes)
        check.settle(self, **columns, modes=modes)
        check.fraction("damping", self.damping)
        check.flag("p_delta", self.p_delta)
        if self.collapse_drift is not None:
            check.fraction("collapse_drift", self.collapse_drift, zero=False)
        self._check_substeps()
        if (weak := np.flatnonzero(self._geometric() >= self.stiffnesses)).size:
            raise InputError(
                f"Storey {weak[0] + 1} buckles under gravity. Are the units kg, N/m and m?"
            )

    @property
    def periods(self) -> Floats:
        """Elastic periods in s, longest first, without P-delta."""
        return self._periods.copy()

    @cached_property
    def _periods(self) -> Floats:
        drifts = np.diff(np.eye(len(self.masses)), prepend=0, axis=0) / np.sqrt(self.masses)
        return 2 * np.pi / np.sqrt(np.linalg.eigvalsh(drifts.T * self.stiffnesses @ drifts))

    def history(self, record: Record) -> pd.DataFrame:
        """At every integration step: time (s), and for storey 1, 2, ... its `drift_1` (m), its
        floor's `velocity_1` (m/s) and its spring's `force_1` (N). It ends at any collapse."""
        time, values = self._history(record)
        names = [
            f"{name}_{i + 1}"
            for i in range(len(self.masses))
            for name in ("drift", "velocity", "force")
        ]
        return pd.DataFrame(
            np.column_stack([time, values.reshape(time.size, -1)]), columns=["time", *names]
        )

    def linear(self) -> "ShearBuilding":
        """The same building without yielding or collapse."""
        return replace(self, springs=None, collapse_drift=None)

    @property
    def elastic_limit(self) -> float | None:
        pairs: list[tuple[Spring, float]] = list(zip(self.springs, self.heights, strict=True))
        limits = [spring.elastic_limit / height for spring, height in pairs if spring]
        return min(*limits, self.collapse_drift or np.inf) or None if limits else None

    @property
    def period(self) -> float:
        return float(self.periods[0])

    def peaks_of_signals(self, signals: _core.Signals, threads: int) -> Floats:
        return (self._responses(signals, threads)[:, :, 0] / self.heights).max(axis=1)

    def _geometric(self) -> Floats:
        weight_above = units.G * np.cumsum(self.masses[::-1])[::-1]
        return weight_above / self.heights * self.p_delta

    def _rayleigh(self) -> tuple[float, float]:
        """The factors on mass and on stiffness."""
        first, second = 2 * np.pi / self.periods.take(np.subtract(self.modes, 1), mode="clip")
        on_stiffness = 2 * self.damping / (first + second)
        return on_stiffness * first * second, on_stiffness

    def _storeys(self) -> Floats:
        (on_mass, on_stiffness), rows = self._rayleigh(), []
        for m, k, h, geometric, spring in zip(
            self.masses,
            self.stiffnesses,
            self.heights,
            self._geometric(),
            self.springs,
            strict=True,
        ):
            collapse = min(
                spring._collapse(geometric / k) if spring else np.inf,
                h * (self.collapse_drift or np.inf),
            )
            rows.append(
                [m, k, geometric, on_stiffness * k, on_mass * m, collapse, *spring_row(spring)]
            )
        return np.array(rows)

    def _named(self, response: Floats, record: Record) -> dict[str, Any]:
        drifts, displacements, accelerations, residuals, energies = response.T
        drifts, residuals = drifts / self.heights, np.abs(residuals) / self.heights
        return {
            "drift": float(drifts.max()),
            "acceleration": float(accelerations.max()),
            "residual": float(residuals.max()),
            "energy": float(energies.sum()),
            "roof": float(displacements[-1]),
            "drifts": drifts,
            "accelerations": accelerations,
            "residuals": residuals,
            "energies": energies,
        }

    def _longest_step(self) -> float:
        second = self.periods[min(1, self.periods.size - 1)]
        return min(
            resolving_step(1 / second, self.damping),
            self.periods[-1] / _STEPS_IN_THE_SHORTEST_PERIOD,
        )
