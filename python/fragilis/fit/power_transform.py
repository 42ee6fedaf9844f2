"""The Box-Cox transform."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fragilis import _checks as check, _core
from fragilis._checks import Floats
from fragilis._threads import thread_count
from fragilis.errors import InputError


def boxcox(
    x: ArrayLike, lmbda: ArrayLike | None = None, *, threads: int | None = None
) -> tuple[Floats, Any]:
    """(x^lmbda - 1) / lmbda for each column of positive values.

    Parameters
    ----------
    x : array_like, (values,) or (values, columns)
    lmbda : float or array_like, optional
        By default, the power of each column that makes it most nearly normal (maximum likelihood).
    threads : int, optional

    Returns
    -------
    transformed : ndarray, in the shape of x
    lmbda : float, or ndarray for several columns
    """
    values = check.floats("x", x)
    threads = thread_count(threads)
    if values.ndim not in (1, 2) or values.size == 0:
        raise InputError(f"x must be a column or a table of values; its shape is {values.shape}.")
    check.each("x", values, np.isfinite(values) & (values > 1e-300), "must be positive and finite")
    columns = np.ascontiguousarray(values.reshape(len(values), -1).T)
    if lmbda is None:
        constant = np.flatnonzero(np.ptp(np.log(columns), axis=1) == 0)
        if constant.size:
            raise InputError(f"Column {constant[0]} of x is constant, so no power suits it best.")
        powers = _core.boxcox_fit(columns, threads)
    elif (given := check.vector("lmbda", lmbda)).size in (1, len(columns)):
        powers = np.resize(given, len(columns))
    else:
        raise InputError(f"lmbda has {given.size} values, but x has {len(columns)} column(s).")
    if (powers[:, None] * np.log([columns.min(1), columns.max(1)]).T).max() > 700:
        raise InputError(f"x to the power {powers} overflows. Divide x by its median first.")
    transformed = _core.boxcox(columns, powers, threads).T.reshape(values.shape)
    return transformed, powers if values.ndim == 2 else float(powers[0])
