"""Drives a method for uncertain structures."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fragilis import _checks as check
from fragilis import _progress
from fragilis._checks import Floats
from fragilis._threads import thread_count
from fragilis._versions import versions
from fragilis.campaign.outcome import beside, statuses
from fragilis.campaign.runner import Campaign, CampaignOptions
from fragilis.campaign.scaled import ScaledRecords
from fragilis.curves.curve import Curve
from fragilis.curves.error_bounds import either_way, error_warning
from fragilis.curves.tabulated import Tabulated
from fragilis.errors import (
    ConvergenceWarning,
    FragilisWarning,
    InputError,
    NotConverged,
    unused,
    warn,
)
from fragilis.learners.uncertain.monte_carlo import MonteCarlo
from fragilis.learners.uncertain.problem import Method, Problem
from fragilis.learners.uncertain.result import Reliability
from fragilis.motions.pool import Motions
from fragilis.structures.parametric import Parametric, Population

METHODS = ("svr", "svr_published", "kriging", "monte_carlo")


def reliability(
    records: Motions,
    simulator: Callable[..., Any],
    variables: Mapping[str, Any],
    levels: ArrayLike,
    thresholds: ArrayLike,
    method: str = "svr",
    seed: int | None = None,
    *,
    im: str = "pga",
    samples: int = 30_000,
    design_size: int = 30,
    budget: int | None = None,
    threads: int | None = None,
    progress: bool = False,
    **options: Unpack[CampaignOptions],
) -> Reliability:
    """The probability that an uncertain structure fails under records scaled to each level.

    Parameters
    ----------
    records : list of Record
        Each is equally likely.
    simulator : callable
        `simulator(record, **variables)` returns a positive demand. See also `fg.Parametric`.
    variables : dict
        Independent, frozen SciPy distributions, by name.
    levels : array_like
        Of `im`, in SI units.
    thresholds : array_like
    method : {"svr", "svr_published", "kriging", "monte_carlo"}
        Adaptive support-vector regression, with our rule or the paper's; the dual lognormal
        metamodel with active kriging; or a run for every sample at every level.
    seed : int, optional
    im : str
    samples : int
        Structures in the Monte Carlo sample.
    design_size : int
        Points of the first design, each run with every record.
    budget : int, optional
        The most runs. "svr" spends it, and by default takes 1.8 times its first design.
    threads, progress, ledger, model_id, executor, demand, nonconvergence, retries, max_errors
        As in `learn`.
    """
    scaled = ScaledRecords(records, im, threads)
    kind = _method(check.choice("method", method, METHODS))
    steps, limits = (
        np.unique(check.vector(*named))
        for named in (("levels", levels), ("thresholds", thresholds))
    )
    if steps.size < 2 or steps[0] <= 0 or limits[0] <= 0:
        raise InputError("Give two or more levels. Levels and thresholds must be positive.")
    settings = {
        "samples": check.count("samples", samples, len(scaled.records), 10**7),
        "design_size": check.count("design_size", design_size, 8, 1000),
        "budget": None if budget is None else check.count("budget", budget),
    }
    if kind is MonteCarlo and design_size != 30:
        unused("design_size", "Monte Carlo has no first design")
    if isinstance(simulator, Parametric) and options.get("demand") is not None:
        simulator = simulator.response
    with Campaign(simulator, scaled.fingerprint, progress=progress, **options) as campaign:
        seed = campaign.ledger.seed(seed)
        problem = Problem.draw(variables, len(scaled.records), steps, limits, int(samples), seed)
        design = kind(problem, int(design_size), settings["budget"])
        runs = None
        if kind is MonteCarlo and isinstance(simulator, Parametric) and not options.get("ledger"):
            with suppress(NotConverged):  # the loop then says which runs those are
                runs = _in_the_core(problem, simulator, scaled, thread_count(threads))
        if runs is None:
            runs = _through(campaign, design, scaled)
        elif options.get("executor") is not None:
            unused("executor", "these runs are made together in the core, on threads=")
        demands = runs["demand"].to_numpy()
        curves, bounds = _curves(design, demands, scaled), {}
        doubts: list[FragilisWarning] = []
        if np.isnan(demands).any():
            # An error taken as safe is a demand just under the lowest threshold.
            as_if = cache(
                lambda failed: _curves(
                    design,
                    np.nan_to_num(demands, nan=np.inf if failed else limits[0], posinf=np.inf),
                    scaled,
                )
            )
            bounds = {
                key: either_way(partial(lambda key, failed: as_if(failed)[key], key))
                for key in curves
            }
            doubts.append(
                error_warning(campaign.error_note(), [(curves[k], bounds[k]) for k in curves])
            )
    if not design.converged:
        doubts.append(ConvergenceWarning(f"{method} was stopped before its own rule was met."))
    kept = warn(doubts)
    return Reliability(
        method=method,
        options=settings,
        seed=seed,
        curves={key: replace(curve, warnings=kept) for key, curve in curves.items()},
        simulations=runs,
        error_bounds=bounds,
        warnings=kept,
        provenance={"records": scaled.fingerprint, **campaign.provenance(), **versions()},
    )


def _method(name: str) -> type[Method]:
    from fragilis.learners.uncertain import kriging, svr

    return dict(
        zip(METHODS, (svr.SharedSVR, svr.PublishedSVR, kriging.Kriging, MonteCarlo), strict=True)
    )[name]


def _through(campaign: Campaign, design: Method, scaled: ScaledRecords) -> pd.DataFrame:
    names, proposals, keys = design.problem.names, design.proposals(), []
    batch = next(proposals)
    advance = _progress.task("Simulating", design.budget)
    with suppress(StopIteration):
        while True:
            jobs = [scaled.job(r.record, r.point[-1], design.problem.named(r.point)) for r in batch]
            keys += [job.key for job in jobs]
            batch = proposals.send(campaign.run(jobs, advance))
    table = _table(
        names,
        [run.record for run in design.runs],
        np.array([run.point for run in design.runs]),
        design.demands,
    )
    return table.pipe(beside, campaign.details(keys), "demand")


def _in_the_core(
    problem: Problem, simulator: Parametric, scaled: ScaledRecords, threads: int
) -> pd.DataFrame:
    structures = [simulator.structure(problem.named(row)) for row in problem.values.tolist()]
    records = list(scaled.records)
    population = Population(structures, [records[index] for index in problem.records])
    demands = [
        population.peaks(scaled.scale(problem.records, level), threads) for level in problem.levels
    ]
    points = np.concatenate(problem.points(slice(None)))
    return _table(
        problem.names,
        np.tile(problem.records, problem.levels.size),
        points,
        np.concatenate(demands),
    )


def _table(
    names: tuple[str, ...], records: ArrayLike, points: Floats, demands: Floats
) -> pd.DataFrame:
    table = pd.DataFrame(
        {"index": records, "im": points[:, -1], "demand": demands, "status": statuses(demands)}
    )
    return table.pipe(beside, pd.DataFrame(points[:, :-1], columns=list(names)), "variable")


def _curves(design: Method, demands: Floats, scaled: ScaledRecords) -> dict[float, Curve]:
    problem = design.problem
    shares, draws = (-np.sort(-values, axis=-1) for values in design.probabilities(demands))
    return {
        threshold: Tabulated(
            im=problem.levels,
            probability=shares[:, k],
            samples=draws[:, :, k],
            span=(problem.levels[0], problem.levels[-1]),
            counts=np.full(problem.levels.size, float(problem.records.size)),
            method="Probability at each level",
            **scaled.labels,
        )
        for k, threshold in enumerate(problem.thresholds.tolist())
    }
