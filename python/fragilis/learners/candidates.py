"""The pool as a learner sees it: a table with a row for each member."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from fragilis import _checks as check
from fragilis import _core, units
from fragilis._checks import Bools, Floats
from fragilis.errors import InputError
from fragilis.fit.clusters import Clusters
from fragilis.motions.intensity import MeasurePlan
from fragilis.motions.pool import Motions, Pool, as_sequence, fingerprint, map_signals
from fragilis.motions.record import Record, digest
from fragilis.structures.structure import Structure

Members: TypeAlias = Pool | Sequence[Record] | pd.DataFrame

PROXY = "L"  # the column of the proxy's main demand, named as in Sainct and others

# A pool cannot change, so what one study measured of it serves the next.
_MEASURED: WeakKeyDictionary[Pool, dict[Any, Any]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Candidates:
    """The members of a pool, and what is cheaply known of the structure."""

    members: Members
    im: str
    unit: str | None
    proxy: Structure | None
    elastic_limit: float | None  # set only when the proxy is the exact linear version
    threads: int | None

    @classmethod
    def of(
        cls,
        pool: Motions | pd.DataFrame,
        im: str,
        unit: str | None,
        proxy: Structure | None,
        structure: Any,
        threads: int | None,
        screen: bool = True,
    ) -> "Candidates":
        if isinstance(pool, pd.DataFrame):
            if proxy is not None:
                raise InputError(
                    "A proxy needs motions. Add its response to the table as a column."
                )
            _check_table(pool, im)
            return cls(pool.copy(), im, units.labels(unit, im)[0], None, None, threads)
        MeasurePlan([im])
        if unit is not None:
            raise InputError("unit= is for a table. Measures of motions are in SI; see curve.to().")
        if not isinstance(proxy, Structure | None):
            raise InputError(f"proxy must be an fg.Oscillator or fg.ShearBuilding, not {proxy!r}.")
        elastic_limit = None
        if proxy is None and isinstance(structure, Structure):
            proxy = structure.linear()
            elastic_limit = structure.elastic_limit if screen else None
        im = units.canonical_measure(im)
        return cls(as_sequence(pool), im, units.measure_unit(im), proxy, elastic_limit, threads)

    @property
    def is_table(self) -> bool:
        return isinstance(self.members, pd.DataFrame)

    @cached_property
    def fingerprint(self) -> str:
        if not isinstance(self.members, pd.DataFrame):
            return fingerprint(self.members)
        numeric = self.columns()
        text = self.members.drop(columns=numeric)
        return "table " + digest(
            *numeric,
            self.members[numeric].to_numpy(float, na_value=np.nan),
            json.dumps([self.members.index.tolist(), text.to_dict("list")], default=str),
        )

    @property
    def parameters(self) -> tuple[str, ...]:
        """The generator's own parameters, which can serve as features."""
        return self.members.generator.columns if isinstance(self.members, Pool) else ()

    def columns(self) -> list[str]:
        """Of a user's table. Text, such as a file name, is for the simulator and is no feature."""
        assert isinstance(self.members, pd.DataFrame)
        return list(self.members.select_dtypes(["number", "bool"]))

    def table(self, names: Sequence[str]) -> pd.DataFrame:
        """The intensity and these features, from one pass over the motions."""
        names = list(dict.fromkeys([self.im, *names]))
        if isinstance(self.members, pd.DataFrame):
            for name in names:
                check.choice("A feature", name, self.columns())
            return pd.DataFrame({n: check.vector(f"Column {n!r}", self.members[n]) for n in names})
        if PROXY in names and self.proxy is None:
            raise InputError(f"The feature {PROXY!r} is the proxy's response, so pass proxy=.")
        known = _MEASURED.setdefault(self.members, {}) if isinstance(self.members, Pool) else {}
        keys = {name: self.proxy if name == PROXY else name for name in names}
        if missing := [name for name, key in keys.items() if key not in known]:
            known |= {keys[name]: column for name, column in self._measure(missing).items()}
        return pd.DataFrame({name: known[key] for name, key in keys.items()})

    def _measure(self, names: list[str]) -> dict[str, Floats]:
        columns = {}
        if isinstance(self.members, Pool) and set(names) & set(self.parameters):
            parameters = self.members.parameters()
            columns = {
                name: parameters[name].to_numpy() for name in names if name in self.parameters
            }
        if wanted := [name for name in names if name not in columns]:
            proxy = self.proxy if PROXY in wanted else None
            plan = MeasurePlan([name for name in wanted if name != PROXY] or ["pga"])

            def kernel(signals: _core.Signals, threads: int) -> Floats:
                response = [proxy.peaks_of_signals(signals, threads)] if proxy else []
                return np.column_stack([plan(signals, threads), *response])

            values = map_signals(self.members, kernel, self.threads)
            columns |= dict(zip([*plan.names, PROXY], values.T, strict=False))
            if proxy:
                columns[PROXY] = _with_finite_collapses(columns[PROXY])
        return {name: columns[name] for name in names}

    def clusters(self, im: Floats, count: int | None = None) -> Clusters:
        known = _MEASURED.setdefault(self.members, {}) if isinstance(self.members, Pool) else {}
        if (self.im, count) not in known:
            known[self.im, count] = Clusters.of(im, count) if count else Clusters.graded(im)
        return known[self.im, count]

    def certainly_safe(self, table: pd.DataFrame, threshold: float) -> Bools:
        """A structure whose linear version stays below yield has that version's peak."""
        limit = self.elastic_limit
        if limit is None or threshold < limit or PROXY not in table:
            return np.zeros(len(table), bool)
        return table[PROXY].to_numpy() < limit


def _with_finite_collapses(responses: Floats) -> Floats:
    """A proxy's collapse counts as a response a little beyond all that it survived."""
    stood = np.isfinite(responses)
    if not stood.any():
        raise InputError("The proxy collapses under every motion. Check its units.")
    return np.where(stood, responses, 1.5 * responses[stood].max())


def at_risk(table: pd.DataFrame, safe_below: float | None) -> Bools:
    """Those whose proxy reaches `safe_below`, or all if there is no such limit."""
    return (
        np.ones(len(table), bool) if safe_below is None else table[PROXY].to_numpy() >= safe_below
    )


def _check_table(table: pd.DataFrame, im: str) -> None:
    if table.empty:
        raise InputError("The pool's table is empty.")
    if not (table.columns.is_unique and all(isinstance(name, str) for name in table.columns)):
        raise InputError(f"The pool's columns need distinct text names, not {list(table.columns)}.")
    values = check.vector(f"Column {im!r}", table[check.choice("im", im, table.columns)])
    check.each(f"The intensity {im!r}", values, values > 0, "must be positive")
