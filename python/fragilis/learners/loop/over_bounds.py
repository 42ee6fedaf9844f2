"""Drives a Latin hypercube of pushovers, for a surface that is free of any limit state."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import qmc

from fragilis import _checks as check
from fragilis import _progress
from fragilis._checks import Floats
from fragilis._versions import versions
from fragilis.campaign.outcome import Job, beside
from fragilis.campaign.pushover import exceedances
from fragilis.campaign.runner import Campaign
from fragilis.errors import InputError, SimulationWarning, quiet, warn
from fragilis.fit.surfaces.fitting import fit_surface
from fragilis.fit.surfaces.surface import Surface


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
) -> Surface:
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
    levels, budget = (
        np.unique(check.vector("capacities", capacities)),
        check.count("budget", budget, 12, 10**6),
    )
    ranges = _ranges(bounds, im, demand)
    for name in (*([log] if isinstance(log, str) else log), *(units or {})):
        check.choice("An input", name, [*bounds, demand])

    def judged(job: Job, value: Any) -> Floats:
        return exceedances(value, job.variables[im], levels, im, demand) * 1.0

    with Campaign(simulator, "inputs", judge=judged, progress=progress, **options) as campaign:
        seed = campaign.ledger.seed(seed)
        sampler, tested = (
            qmc.LatinHypercube(len(bounds), seed=seed),
            np.arange(budget) >= budget - budget // 6,
        )
        points = qmc.scale(
            np.vstack([sampler.random((~tested).sum()), sampler.random(tested.sum())]), *ranges.T
        )
        jobs = [
            Job.of(None, i, variables=dict(zip(bounds, point, strict=True)))
            for i, point in enumerate(points)
        ]
        outcomes = campaign.run(jobs, _progress.task("Simulating", budget), width=levels.size)
    inputs, errors = pd.DataFrame([job.variables for job in jobs]), np.isnan(outcomes[:, 0])

    def fit(outcomes: Floats, degree: int | Sequence[int]) -> Surface:
        runs, columns = np.nonzero(~np.isnan(outcomes))
        several = [demand] * (levels.size > 1)
        table = inputs.iloc[runs].assign(**dict.fromkeys(several, levels[columns]))
        return fit_surface(
            table,
            outcomes[runs, columns],
            degree,
            runs,
            held_out=tested[runs],
            log=log,
            units=units,
            rising=[im],
            falling=several,
        )

    surface, doubts = fit(outcomes, degree), []
    if errors.any():
        with quiet():
            moved = (
                fit(np.nan_to_num(outcomes, nan=way), surface.degree)(surface.inputs)
                for way in (0, 1)
            )
            shift = max(np.abs(other - surface(surface.inputs)).mean() for other in moved)
        note = (
            f"{campaign.error_note()} They are left out. Had they all gone one way, the probability"
        )
        doubts.append(SimulationWarning(f"{note} could differ by {shift:.2g} on average."))
    surface = replace(surface, warnings=surface.warnings + warn(doubts))
    shown = levels[np.unique(np.linspace(0, levels.size - 1, 3).astype(int))].tolist()
    runs = pd.DataFrame(
        {"index": np.arange(budget), "held_out": tested, "status": np.where(errors, "error", "ok")}
    )
    return replace(
        surface,
        curves={
            level: surface.curve(im, {demand: level} if levels.size > 1 else {}) for level in shown
        },
        simulations=runs.pipe(beside, inputs, "input").pipe(
            beside, campaign.details([j.key for j in jobs]), "demand"
        ),
        seed=seed,
        provenance={**campaign.provenance(), **versions()},
    )


def _ranges(bounds: Mapping[str, Any], im: str, demand: str) -> Floats:
    if not isinstance(bounds, Mapping) or demand in bounds:
        raise InputError(f"bounds must be a dict of (low, high), without the demand {demand!r}.")
    check.choice("im", im, bounds)
    ranges = [check.vector(f"The bounds of {name}", ends) for name, ends in bounds.items()]
    for name, ends in zip(bounds, ranges, strict=True):
        if ends.size != 2 or ends[0] >= ends[1]:
            raise InputError(f"The bounds of {name} must be (low, high), not {bounds[name]}.")
    return np.array(ranges)
