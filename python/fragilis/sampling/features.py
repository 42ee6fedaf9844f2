"""What is cheaply known of each member of a pool: measures, parameters and a proxy's response."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from fragilis import _core
from fragilis._checks import Bools, Floats
from fragilis._protected import protected
from fragilis.errors import InputError
from fragilis.motions.intensity import MeasurePlan
from fragilis.motions.pool import Pool, map_signals
from fragilis.structures.structure import Structure

PROXY = "L"  # the column of the proxy's main demand, named as in Sainct and others (2020)

_KNOWN: WeakKeyDictionary[Pool, dict[Any, Any]] = WeakKeyDictionary()


@protected
@dataclass(frozen=True, eq=False)
class Features:
    """A result's features. Those of a virtual pool are not kept, but measured again on demand."""

    names: tuple[str, ...]
    pool: Pool | None
    proxy: Structure | None
    kept: pd.DataFrame | None

    def __len__(self) -> int:
        return len(self.pool or self.table())

    def table(self) -> pd.DataFrame:
        kept = self.kept
        return measured(self.pool, self.names, self.proxy) if kept is None else kept


def known_of(members: Any) -> dict[Any, Any]:
    """A pool cannot change, so what one study found of it serves the next."""
    return _KNOWN.setdefault(members, {}) if isinstance(members, Pool) else {}


def measured(
    motions: Any, names: Sequence[str], proxy: Structure | None, threads: int | None = None
) -> pd.DataFrame:
    """From at most one pass over the motions."""
    if PROXY in names and proxy is None:
        raise InputError(f"The feature {PROXY!r} is the proxy's response, so pass proxy=.")
    known = known_of(motions)
    keys = {name: proxy if name == PROXY else name for name in names}
    if isinstance(motions, Pool):
        wanted = [name for name in names if name in motions.generator.columns and name not in known]
        if wanted:
            parameters = motions.parameters()
            known |= {name: parameters[name].to_numpy() for name in wanted}
    missing = [name for name, key in keys.items() if key not in known]
    if missing:
        plan = MeasurePlan([name for name in missing if name != PROXY] or ["pga"])
        structure = proxy if PROXY in missing else None

        def kernel(signals: _core.Signals, threads: int) -> Floats:
            response = [structure.peaks_of_signals(signals, threads)] if structure else []
            return np.column_stack([plan(signals, threads), *response])

        values = map_signals(motions, kernel, threads)
        known |= dict(zip(plan.names, values.T, strict=False))
        if structure:
            known[structure] = _with_finite_collapses(values[:, -1])
    return pd.DataFrame({name: known[key] for name, key in keys.items()})


def at_risk(table: pd.DataFrame, safe_below: float | None) -> Bools:
    """Those whose proxy reaches `safe_below`, or all if there is no such limit."""
    if safe_below is None:
        return np.ones(len(table), bool)
    return table[PROXY].to_numpy() >= safe_below


def _with_finite_collapses(responses: Floats) -> Floats:
    """A proxy's collapse counts as a response a little beyond all that it survived."""
    stood = np.isfinite(responses)
    if not stood.any():
        raise InputError("The proxy collapses under every motion. Check its units.")
    return np.where(stood, responses, 1.5 * responses[stood].max())
