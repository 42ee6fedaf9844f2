"""Several runs at once, chosen so that they do not all ask the same question."""

import numpy as np

from fragilis._checks import Floats, Ints

_SHORTLIST = 4  # candidates for each place in the batch


def diverse(points: Floats, cost: Floats, n: int) -> Ints:
    """The cheapest point, then those among the cheap ones that lie furthest from the batch."""
    if cost.size <= n:
        return np.argsort(cost)
    size = min(_SHORTLIST * n, cost.size)
    shortlist = np.argpartition(cost, size - 1)[:size]
    shortlist = shortlist[np.lexsort((shortlist, cost[shortlist]))]
    chosen, gap = [0], np.full(size, np.inf)
    while len(chosen) < n:
        gap = np.minimum(
            gap, np.linalg.norm(points[shortlist] - points[shortlist[chosen[-1]]], axis=1)
        )
        gap[chosen] = -1
        chosen.append(int(np.argmax(gap)))
    return shortlist[chosen]
