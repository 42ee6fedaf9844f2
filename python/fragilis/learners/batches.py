"""Several runs at once, chosen so that they do not all ask the same question."""

import numpy as np

from fragilis._checks import Floats, Ints

_SHORTLIST = 4  # candidates for each place in the batch
_ALIKE = 0.1  # the share of the shortlist's pairs, the closest ones, that count as one question


def diverse(points: Floats, rows: Ints, cost: Floats, n: int) -> Ints:
    """Positions in `rows` of the cheapest, passing over any much like one already in the batch.

    Taking the points furthest apart instead fills the batch with outliers, which mislead.
    """
    from scipy.spatial.distance import pdist

    if cost.size <= n:
        return np.argsort(cost)
    size = min(_SHORTLIST * n, cost.size)
    shortlist = np.argpartition(cost, size - 1)[:size]
    shortlist = shortlist[np.lexsort((shortlist, cost[shortlist]))]
    near = points[rows[shortlist]]
    radius = np.quantile(pdist(near[:500]), _ALIKE)
    chosen = [0]
    crowding = np.zeros(size)
    while len(chosen) < n:
        crowding += np.linalg.norm(near - near[chosen[-1]], axis=1) <= radius
        crowding[chosen[-1]] = np.inf
        chosen.append(int(np.argmin(crowding)))
    return shortlist[chosen]
