"""A study of pushovers within bounds, for a surface that is free of any limit state."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from fragilis import _checks as check
from fragilis.campaign.loop import run
from fragilis.campaign.options import CampaignOptions, check_names
from fragilis.errors import InputError
from fragilis.learners.hypercube import Hypercube
from fragilis.results.result import Result
from fragilis.sampling.bounds import Bounds


def learn_surface(
    simulator: Callable[..., Any],
    bounds: Mapping[str, tuple[float, float]],
    capacities: ArrayLike,
    budget: int,
    seed: int | None = None,
    *,
    im: str = "depth",
    demand: str = "drift",
    degree: int | Sequence[int] = (1, 2, 3),
    log: Sequence[str] = (),
    units: Mapping[str, str] | None = None,
    progress: bool = False,
    **options: Any,
) -> Result:
    """One model for the probability of exceeding any demand, for any inputs within `bounds`.

    Parameters
    ----------
    simulator : callable
        `simulator(**inputs)` raises the load until failure and returns the history, as in
        {"depth": [...], "drift": [...], "collapsed": True}. For a tsunami it scales the depth and
        keeps the sampled Froude number. It may instead return just the demand at the sampled load.
    bounds : dict
        (low, high) of each intensity and building parameter.
    capacities : array_like
        The demand levels that each run is judged against.
    budget : int
        Runs in all. Five sixths are fitted; the rest are a second design that chooses the degree.
    seed : int, optional
    im, demand : str
        The input that rises in the history, and the name of the demand.
    degree, log, units
        As in `fit_surface`.
    progress, ledger, model_id, executor, nonconvergence, retries, max_errors, retry_errors
        As in `learn`.
    """
    check_names(learn_surface, options)
    levels = np.unique(check.vector("capacities", capacities))
    budget = check.count("budget", budget, 12, 10**6)
    if not isinstance(bounds, Mapping) or demand in bounds:
        raise InputError(f"bounds must be a dict of (low, high), without the demand {demand!r}.")
    space = Bounds(bounds, im)
    for name in (*([log] if isinstance(log, str) else log), *(units or {})):
        check.choice("An input", name, [*bounds, demand])

    def design(seed: int) -> Hypercube:
        return Hypercube(space, seed, levels, budget, demand, degree, log=log, units=units)

    return run(
        space, design, simulator, cast(CampaignOptions, options), seed=seed, progress=progress
    )
