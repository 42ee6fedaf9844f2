"""The first runs of a design: finding a member on each side of the threshold."""

import numpy as np

from fragilis._checks import Bools, Floats, Ints

_TRIES_BEFORE_GIVING_UP = 12
_FAR_OFF = 2.0


class Bracket:
    """Draws from the weak or the strong end of the pool, further out with each miss."""

    def __init__(self, drivers: Floats, eligible: Bools) -> None:
        """`drivers` (members, measures) all rise with the demand."""
        self._members = np.flatnonzero(eligible)
        ranks = np.argsort(np.argsort(drivers[eligible], axis=0), axis=0) / self._members.size
        # How far from each end a member is, in its least extreme driver.
        self._depth = {False: ranks.max(axis=1), True: 1 - ranks.min(axis=1)}
        self._tries = {False: 0, True: 0}

    def draw(self, strong: bool, taken: Bools, rng: np.random.Generator) -> Ints:
        """One member below the medians or above the 0.9 quantiles, or none if all are taken."""
        depth = np.where(taken[self._members], np.inf, self._depth[strong])
        reach = (0.1 if strong else 0.5) / 2 ** min(self._tries[strong], 60)
        self._tries[strong] += 1
        allowed = self._members[np.isfinite(depth) & (depth <= max(reach, depth.min()))]
        return allowed[[int(rng.random() * allowed.size)]] if allowed.size else allowed

    def between(self, taken: Bools, rng: np.random.Generator) -> Ints:
        """One member of any strength. Half are in the top quarter, as failure is often rare."""
        free = np.flatnonzero(~taken[self._members])
        miss = np.abs(self._depth[True][free] - rng.random() ** 2)
        return self._members[free[[np.argmin(miss)]]] if free.size else free

    def hopeless(self, demands: Floats, threshold: float, others_wait: bool) -> bool:
        """Whether even the extremes of the pool have stayed to one side of the threshold: far to
        one side, unless other thresholds could use the runs."""
        if demands.size < _TRIES_BEFORE_GIVING_UP or threshold <= 0:
            return False
        too_weak = bool(demands.max() <= threshold)
        far = demands.max() < threshold / _FAR_OFF or demands.min() > threshold * _FAR_OFF
        return bool(far or others_wait) and self._tries[too_weak] >= _TRIES_BEFORE_GIVING_UP
