"""Monomials of inputs that are centred and scaled to a standard deviation of 0.5."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from math import comb

import numpy as np
import pandas as pd

from fragilis import _checks as check
from fragilis._checks import Bools, Floats, Ints
from fragilis.errors import InputError

MAX_TERMS = 1000


@dataclass(frozen=True, eq=False)
class Polynomial:
    names: tuple[str, ...]
    logged: Bools
    centre: Floats
    width: Floats
    powers: Ints  # (terms, inputs)

    @classmethod
    def of(cls, inputs: pd.DataFrame, degree: int, log: Sequence[str]) -> "Polynomial":
        """An input with few values gets only the powers that they can tell apart."""
        count = inputs.shape[1]
        if (terms := comb(count + degree, degree)) > MAX_TERMS:
            raise InputError(
                f"Degree {degree} in {count} inputs has {terms:,} terms; the limit is "
                f"{MAX_TERMS:,}."
            )
        logged = inputs.columns.isin(log)
        values = _logs(inputs.to_numpy(), logged, list(inputs))
        choices: list[tuple[int, ...]] = []
        for order in range(degree + 1):
            choices += combinations_with_replacement(range(count), order)
        powers = np.array([np.bincount(np.array(c, dtype=int), minlength=count) for c in choices])
        powers = powers[(powers < inputs.nunique().to_numpy()).all(axis=1)]
        return cls(tuple(inputs), logged, values.mean(axis=0), 2 * values.std(axis=0), powers)

    def __call__(self, values: Floats) -> Floats:
        """(rows, terms) from (rows, inputs)."""
        scaled = ((_logs(values, self.logged, self.names) - self.centre) / self.width).T
        terms = np.ones((len(self.powers), len(values)))
        for term, powers in zip(terms, self.powers, strict=True):
            for column in np.repeat(np.arange(powers.size), powers):
                term *= scaled[column]
        return terms.T

    def expanded(self, coefficients: Floats) -> pd.Series:
        """The same polynomial in the inputs as they were given, by the binomial theorem."""
        sums: defaultdict[tuple[int, ...], float] = defaultdict(float)
        for coefficient, powers in zip(coefficients, self.powers, strict=True):
            for kept in product(*(range(power + 1) for power in powers)):
                ways = np.prod(list(map(comb, powers, kept)))
                factor = np.prod((-self.centre) ** (powers - kept) / self.width**powers)
                sums[kept] += coefficient * ways * factor
        return pd.Series({self._label(powers): sums[tuple(powers)] for powers in self.powers})

    def _label(self, powers: Ints) -> str:
        factors = []
        for i in np.flatnonzero(powers).tolist():
            name = f"ln({self.names[i]})" if self.logged[i] else self.names[i]
            factors.append(f"{name}^{powers[i]}" if powers[i] > 1 else name)
        return " * ".join(factors) or "1"


def _logs(values: Floats, logged: Bools, names: Sequence[str]) -> Floats:
    values = np.array(values, dtype=float)
    for i in np.flatnonzero(logged).tolist():
        column = values[:, i]
        check.each(f"To take its log, {names[i]}", column, column > 0, "must be positive")
        values[:, i] = np.log(column)
    return values
