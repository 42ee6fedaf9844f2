"""How an estimate settled as simulations were added."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from fragilis.curves.curve import Curve, evaluate, own_grid
from fragilis.errors import InputError, quiet

SHARES = (1 / 8, 1 / 4, 1 / 2)  # of the study, at which it is estimated again
_FEWEST_RUNS = 10


def convergence(
    final: Curve, runs: int, earlier: Iterable[int], estimate: Callable[[int], Curve]
) -> pd.DataFrame:
    """The probability and its 95% band, where the final curve is nearest one half.

    `estimate(n)` is the curve from the first n runs. Sizes that give none have no row.
    """
    grid, curves = own_grid(final), {}
    im = grid[[np.argmin(np.abs(evaluate(final, grid) - 0.5))]]
    with quiet():
        for size in (size for size in earlier if _FEWEST_RUNS <= size < runs):
            with suppress(InputError):
                curves[size] = estimate(size)
        tables = [curve.to_frame(im) for curve in (*curves.values(), final)]
    return pd.concat(tables).set_axis(pd.Index([*curves, runs], name="simulations"))
