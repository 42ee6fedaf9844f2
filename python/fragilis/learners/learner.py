"""A method's options, from which a study begins: in `learn`, or by hand."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fragilis import _checks as check
from fragilis._checks import Ints
from fragilis.errors import InputError, unused
from fragilis.learners.design import Thresholds
from fragilis.learners.pool_design import PoolDesign
from fragilis.motions.pool import Motions
from fragilis.results.result import Result
from fragilis.sampling.members import Members
from fragilis.sampling.space import Runs
from fragilis.structures.structure import Structure

LEARNERS: dict[str, type["Learner"]] = {}


@dataclass(frozen=True)
class Learner(ABC):
    """A method's options. A subclass with a `name` is known by it to studies and stored files."""

    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            LEARNERS[cls.name] = cls

    @abstractmethod
    def design(self, space: Members, thresholds: Thresholds, seed: int) -> PoolDesign: ...

    def start(
        self,
        pool: Motions | pd.DataFrame,
        threshold: float | ArrayLike | None,
        im: str,
        seed: int | None = None,
        *,
        proxy: Structure | None = None,
        structure: Any = None,
        unit: str | None = None,
        threads: int | None = None,
    ) -> "ByHand":
        """Begin a design that you drive with `ask` and `tell`. The arguments are those of `learn`.

        `structure` is the built-in structure that will be simulated, if it is one. It then gives
        its linear version as the proxy, and motions that leave it elastic are never asked for.
        """
        if structure is not None and (proxy is not None or not isinstance(structure, Structure)):
            unused("structure", "it serves only to give a built-in structure's linear version")
        space = Members(pool, im, unit=unit, proxy=proxy, structure=structure, threads=threads)
        return ByHand(self.design(space, checked_thresholds(threshold), check.seed(seed)))


class ByHand:
    """A study under way: `ask` what to simulate, `tell` the demands, take the `result`."""

    def __init__(self, design: PoolDesign) -> None:
        self.seed = design.seed
        self._design = design
        self._demands: dict[int, float | None] = {}  # in the order asked; None until it is known

    def ask(self, n: int = 1) -> Ints:
        """Positions in the pool of up to `n` members to simulate; none once the design is done."""
        completed = self._completed()
        with self._design.keeping(completed):
            indices = self._design.next_runs(completed, check.count("n", n)).index
        self._demands.update(dict.fromkeys(indices.tolist()))
        return indices.copy()

    def tell(self, indices: ArrayLike, demands: ArrayLike) -> None:
        """Record demands, in any order: `inf` for a collapse, and NaN for a run that went wrong."""
        positions = check.vector("indices", indices)
        values = check.floats("demands", demands).ravel()
        check.same_length(indices=positions, demands=values)
        size = self._design.im.size
        inside = (positions == np.rint(positions)) & (positions >= 0) & (positions < size)
        check.each("indices", positions, inside, f"must be from 0 to {size - 1}")
        if self._design.labels_only:
            label = np.isin(values, [0, 1, np.inf]) | np.isnan(values)
            check.each("Without a threshold, demands", values, label, "must be True or False")
        elif np.asarray(demands).dtype == bool:
            raise InputError("True and False are not demands. For labels, pass threshold=None.")
        check.each("demands", values, values != -np.inf, "must not be minus infinity")
        known = dict(self._demands)
        for index, value in zip(positions.astype(int).tolist(), values.tolist(), strict=True):
            earlier = known.get(index)
            if earlier is not None and earlier != value and not np.isnan(earlier):
                raise InputError(f"Member {index} is given as both {earlier:g} and {value:g}.")
            known[index] = value
        self._demands = known
        self._design.take(positions)

    def result(self) -> Result:
        """The estimate from the completed runs."""
        completed = self._completed()
        note = f"{completed.errors.sum()} run(s) ended in an error."
        return self._design.result_from(completed, note)

    def _completed(self) -> Runs:
        known = {index: demand for index, demand in self._demands.items() if demand is not None}
        runs = self._design.take(list(known))
        return replace(runs, demand=np.array(list(known.values()), dtype=float))


def checked_thresholds(threshold: ArrayLike | None) -> list[float] | None:
    return None if threshold is None else np.unique(check.vector("threshold", threshold)).tolist()
