"""A method and its options, from which a design begins."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fragilis import _checks as check
from fragilis.errors import unused
from fragilis.learners.candidates import Candidates
from fragilis.learners.design import Design
from fragilis.motions.pool import Motions
from fragilis.structures.structure import Structure


@dataclass(frozen=True)
class Learner(ABC):
    """A method's options."""

    name: ClassVar[str]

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
    ) -> Design:
        """Begin a design that you drive with `ask` and `tell`. The arguments are those of `learn`.

        `structure` is the built-in structure that will be simulated, if it is one. It then gives
        its linear version as the proxy, and motions that leave it elastic are never asked for.
        """
        if structure is not None and (proxy is not None or not isinstance(structure, Structure)):
            unused("structure", "it serves only to give a built-in structure's linear version")
        candidates = Candidates.of(pool, im, unit, proxy, structure, threads)
        return self._begin(candidates, checked_thresholds(threshold), check.seed(seed), proxy)

    def _begin(
        self, candidates: Candidates, thresholds: list[float] | None, seed: int, proxy: Any
    ) -> Design:
        design = self._design(candidates, thresholds, seed)
        if proxy is not None and not design._uses_proxy():
            unused("proxy", f"with these options, the method {self.name!r} does not look at it")
        return design

    @abstractmethod
    def _design(
        self, candidates: Candidates, thresholds: list[float] | None, seed: int
    ) -> Design: ...


def checked_thresholds(threshold: ArrayLike | None) -> list[float] | None:
    return None if threshold is None else np.unique(check.vector("threshold", threshold)).tolist()
