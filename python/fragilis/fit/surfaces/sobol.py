"""Sobol indices, by SciPy's estimator."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fragilis._checks import Floats
from fragilis.curves.drawing import axes, literal
from fragilis.curves.draws import central_interval
from fragilis.errors import InputError

SIZE, DRAWS = 8192, 200


def points(dimensions: int, size: int, half: int) -> Floats:
    """One of two independent, evenly spread samples of the unit cube."""
    from scipy.stats import qmc

    return np.hsplit(qmc.Sobol(2 * dimensions, seed=0).random(size), 2)[half]


def indices(
    response: Callable[[Floats], Floats], a: Floats, b: Floats, varied: dict[str, int], level: float
) -> pd.DataFrame:
    """`response` gives (draws, rows): first at the estimate, then at draws of the coefficients."""
    from scipy.stats import sobol_indices

    if len(varied) < 2:
        raise InputError("Sobol indices need two or more inputs that are not fixed.")
    mixed = [response(np.where(np.arange(a.shape[1]) == k, b, a)) for k in varied.values()]
    values = {"f_A": response(a), "f_B": response(b), "f_AB": np.array(mixed)}
    # Each draw also gets its own resample of the rows.
    rows = np.random.default_rng(0).integers(SIZE, size=values["f_A"].shape)
    rows[0] = np.arange(SIZE)
    resampled = {name: v[..., np.arange(len(rows))[:, None], rows] for name, v in values.items()}
    found = sobol_indices(func=resampled, n=SIZE)
    columns: dict[str, Floats] = {}
    for name, draws in {"first": found.first_order, "total": found.total_order}.items():
        low, high = central_interval(draws[1:], level)
        columns |= {name: draws[0], f"{name}_low": low, f"{name}_high": high}
    return pd.DataFrame(columns, index=list(varied)).clip(0, 1)


def draw(table: pd.DataFrame, ax: Any) -> Any:
    ax = axes(ax)
    places = np.arange(len(table))
    for offset, name in ((-0.2, "first"), (0.2, "total")):
        ax.barh(places + offset, table[name], 0.4, label=name.replace("first", "first order"))
        ax.hlines(places + offset, table[f"{name}_low"], table[f"{name}_high"], color="k", lw=1)
    ax.set(yticks=places, yticklabels=list(map(literal, table.index)), xlabel="Sobol index")
    ax.invert_yaxis()
    ax.legend()
    return ax
