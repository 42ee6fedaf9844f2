"""Multiple-stripe analysis."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fragilis import _checks as check
from fragilis import _progress
from fragilis.campaign.runner import Campaign, CampaignOptions
from fragilis.campaign.scaled import ScaledRecords, ScaledResult
from fragilis.errors import InputError
from fragilis.fit.fitted import Fit
from fragilis.fit.outcomes import fit_lognormal
from fragilis.motions.pool import Motions


def run_stripes(
    records: Motions,
    simulator: Callable[..., Any],
    im: str,
    levels: ArrayLike,
    threshold: float,
    *,
    progress: bool = False,
    **options: Unpack[CampaignOptions],
) -> ScaledResult:
    """Scale every record to every level, and fit a lognormal to the outcomes.

    A record that is harsh at one level is harsh at the next, so the stripes are not independent.
    The fit's intervals are widened for that, by the ratio of the sandwich variance by record.

    Parameters
    ----------
    records : list of Record
    simulator : callable
    im : str
        The measure to scale, such as "pga" or "psa(0.5)".
    levels : array_like
        In SI units: m/s² for an acceleration.
    threshold : float
        A run fails when its demand exceeds this.
    progress, ledger, model_id, executor, demand, nonconvergence, retries, max_errors, retry_errors
        As in `learn`.
    """
    scaled, threshold = ScaledRecords(records, im), check.number("threshold", threshold)
    stripes = np.unique(check.vector("levels", levels))
    if stripes[0] <= 0 or stripes.size < 2:
        raise InputError(f"levels must hold two or more positive intensities, not {stripes}.")

    def estimate(runs: pd.DataFrame) -> tuple[Fit, pd.DataFrame]:
        runs = runs.dropna(subset="failed").astype({"failed": int})
        table = runs.groupby("im")["failed"].agg(failures="sum", trials="size").reset_index()
        return fit_lognormal(
            runs["im"], runs["failed"], records=runs["index"], **scaled.labels
        ), table

    with Campaign(simulator, scaled.fingerprint, progress=progress, **options) as campaign:
        runs = [(index, level) for level in stripes for index in range(len(scaled.records))]
        scaled.run(campaign, runs, _progress.task("Simulating", len(runs)))
        return scaled.result("stripes", campaign, threshold, estimate)
