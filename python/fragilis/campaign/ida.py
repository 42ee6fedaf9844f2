"""Incremental dynamic analysis."""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from fragilis import _checks as check
from fragilis import _progress
from fragilis.campaign.runner import Campaign, CampaignOptions
from fragilis.campaign.scaled import ScaledRecords, ScaledResult
from fragilis.errors import SparseDataWarning, warn
from fragilis.fit.capacities import fit_ida
from fragilis.fit.fitted import Fit
from fragilis.motions.pool import Motions

_ERRORS_IN_A_ROW = 3


def run_ida(
    records: Motions,
    simulator: Callable[..., Any],
    im: str,
    threshold: float,
    *,
    start: float | None = None,
    growth: float = 1.5,
    max_im: float | None = None,
    tolerance: float = 0.02,
    progress: bool = False,
    **options: Unpack[CampaignOptions],
) -> ScaledResult:
    """Scale each record up until it causes failure, bisect, and fit a lognormal to the capacities.

    Parameters
    ----------
    records : list of Record
    simulator : callable
    im : str
        The measure to scale, such as "pga" or "psa(0.5)".
    threshold : float
        A run fails when its demand exceeds this.
    start : float, optional
        The first level, in SI units. By default half the records' median.
    growth : float
        Each level over the last. A failure that comes and goes between two levels is missed.
    max_im : float, optional
        A record that is survived at this level is censored. By default 100 times `start`.
    tolerance : float
        How narrow a capacity's bracket becomes, as a ratio.
    progress, ledger, model_id, executor, demand, nonconvergence, retries, max_errors, retry_errors
        As in `learn`. The records advance together, so an executor runs them in parallel.
    """
    scaled, threshold = ScaledRecords(records, im), check.number("threshold", threshold)
    usual = float(f"{np.median(scaled.intensities) / 2:.2g}")
    first = min(usual, max_im or math.inf) if start is None else check.positive("start", start)
    highest = (
        100 * first
        if max_im is None
        else check.number("max_im", check.positive("max_im", max_im), low=first)
    )
    growth, tolerance = (
        check.number("growth", growth, 1.01, 10),
        check.number("tolerance", tolerance, 1e-6, 10),
    )

    def estimate(runs: pd.DataFrame) -> tuple[Fit, pd.DataFrame]:
        table = _brackets(runs.dropna(subset="failed"))
        fit = fit_ida(table["capacity"], table["censored"], lower=table["lower"], **scaled.labels)
        lost = len(scaled.records) - len(table)
        doubts = [SparseDataWarning(f"{lost} record(s) gave only errors, and are not in the fit.")]
        return replace(fit, warnings=fit.warnings + warn(doubts * bool(lost))), table

    searches = {i: _search(first, growth, highest, tolerance) for i in range(len(scaled.records))}
    runs = [(index, next(search)) for index, search in searches.items()]
    with Campaign(simulator, scaled.fingerprint, progress=progress, **options) as campaign:
        advance = _progress.task("Finding capacities", len(runs))
        while runs:
            demands, finished, runs = scaled.run(campaign, runs, lambda done: None), runs, []
            for (index, _), demand in zip(finished, demands, strict=True):
                try:
                    runs.append(
                        (
                            index,
                            searches[index].send(None if np.isnan(demand) else demand > threshold),
                        )
                    )
                except StopIteration:
                    advance(1)
        return scaled.result("ida", campaign, threshold, estimate)


def _search(
    first: float, growth: float, highest: float, tolerance: float
) -> Generator[float, bool | None, None]:
    """Yields levels, and is sent whether each failed, or None for an error."""
    level, safe, failed, errors = first, 0.0, math.inf, 0
    while errors < _ERRORS_IN_A_ROW:
        outcome = yield level
        errors = errors + 1 if outcome is None else 0
        if outcome is not None:
            safe, failed = (safe, level) if outcome else (level, failed)
        if failed == math.inf:
            if level >= highest:
                return
            level = min(level * growth, highest)
        elif safe == 0:
            if (level := min(level, failed) / growth**2) < first / 1e4:
                return
        elif failed <= safe * (1 + tolerance):
            return
        else:  # after an error, try another point of the bracket
            level = safe * (failed / safe) ** (0.5, 0.3, 0.7, 0.5)[errors]


def _brackets(runs: pd.DataFrame) -> pd.DataFrame:
    """Each record's first failure, and the highest level survived below it."""
    rows = []
    for (index, name), one in runs.groupby(["index", "record"]):
        failed = one["failed"].to_numpy(bool)
        capacity = one["im"].to_numpy()[failed].min(initial=np.inf)
        lower = one["im"].to_numpy()[one["im"] < capacity].max(initial=0)
        rows.append((index, name, lower, capacity if failed.any() else lower, not failed.any()))
    return pd.DataFrame(rows, columns=["index", "record", "lower", "capacity", "censored"])
