"""Drives any learner over a pool."""

import json
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any, Unpack

import pandas as pd
from numpy.typing import ArrayLike

from fragilis import _checks as check
from fragilis import _progress
from fragilis.campaign.outcome import Job, beside
from fragilis.campaign.runner import Campaign, CampaignOptions
from fragilis.curves.convergence import SHARES, convergence
from fragilis.errors import InputError, unused
from fragilis.learners.ais import AIS
from fragilis.learners.auto import Auto
from fragilis.learners.candidates import Candidates
from fragilis.learners.design import Design
from fragilis.learners.learner import Learner, checked_thresholds
from fragilis.learners.pma import PMA
from fragilis.learners.random import Random
from fragilis.learners.result import Result
from fragilis.learners.svm import SVM
from fragilis.motions.pool import Motions
from fragilis.motions.record import digest
from fragilis.structures.structure import Structure

METHODS: dict[str, type[Learner]] = {
    "auto": Auto,
    "svm": SVM,
    "ais": AIS,
    "pma": PMA,
    "random": Random,
}


def learn(
    pool: Motions | pd.DataFrame,
    simulator: Callable[..., Any],
    threshold: ArrayLike | None,
    im: str,
    budget: int,
    seed: int | None = None,
    *,
    method: str | Learner = "auto",
    proxy: Structure | None = None,
    batch: int = 1,
    reuse: bool = False,
    unit: str | None = None,
    threads: int | None = None,
    progress: bool = False,
    **options: Unpack[CampaignOptions],
) -> Result:
    """Estimate a fragility curve from few, well-chosen simulations.

    Parameters
    ----------
    pool : Pool, list of Record or DataFrame
        A table's numeric columns are the features, and the simulator gets a row.
    simulator : callable
        Returns a demand, `inf` for a collapse, or a dict of named demands.
    threshold : float, list of float or None
        A run fails when its demand exceeds this. With None, the simulator returns True for failure.
        Of several, one that no run crosses gets a warning instead of a curve.
    im : str
        The curve's measure, or a column of the table.
    budget : int
        The most runs to make, errors included.
    seed : int, optional
        By default the ledger's, or else a new one, which the result records.
    method : str or learner
        "auto", "svm", "ais", "pma", "random", or one of `fg.learners` with its options.
    proxy : Oscillator or ShearBuilding, optional
        A cheap model that resembles the simulator. A built-in structure gives its linear version.
    batch : int
        Runs chosen at a time, and so run in parallel. For one batch size, the result is the same
        under any executor.
    reuse : bool
        Also learn, outside the budget, from every run that the ledger held before this study.
    unit : str, optional
        Of a table's intensity.
    threads : int, optional
    progress : bool
        Show progress bars on standard error.

    Other Parameters
    ----------------
    ledger : path
        A SQLite file that gets each run as it ends. No run in it is made again.
    model_id : str
        Names the model in the ledger. A Python function needs one; the rest are fingerprinted.
    executor : int, concurrent.futures executor or Dask client
        A number is that many local workers, in which a crash is only an error.
    demand : str or callable
        Which named demand counts: "drift", "drifts[0]", or a function of the dict.
    nonconvergence : {"error", "collapse"}
        What `fg.NotConverged` means.
    retries : int
        Further attempts at a run that ends in an error; 1 by default.
    max_errors : int
        Stop beyond this many errors. By default a study stops if its first 5 runs are errors, or
        once 10 are and they make up over a third.
    retry_errors : bool
        Run the errors in the ledger again.
    """
    learner = (
        method
        if isinstance(method, Learner)
        else METHODS[check.choice("method", method, METHODS)]()
    )
    budget, batch = check.count("budget", budget, low=2), check.count("batch", batch)
    thresholds = checked_thresholds(threshold)
    # A structure's linear version knows its main demand only.
    main = options.get("demand") in (None, getattr(simulator, "main_demand", None))
    candidates = Candidates.of(pool, im, unit, proxy, simulator, threads, screen=main)
    if (reuse := check.flag("reuse", reuse)) and options.get("ledger") is None:
        unused("reuse", "there is no ledger to learn from")
    workers = options.get("executor")
    if isinstance(workers, int | float) and workers > batch == 1:
        unused(f"Having {workers:g} workers", "with batch=1, runs are made one at a time")
    with Campaign(simulator, candidates.fingerprint, progress=progress, **options) as campaign:
        seed = campaign.ledger.seed(seed)
        design = learner._begin(candidates, thresholds, seed, proxy)
        study = _study_name(design, batch, reuse, options.get("demand"))
        if reuse:
            _inherit(design, campaign, study)
        advance, spent = _progress.task("Simulating", budget), 0
        # A full batch is always asked for, so that a larger budget begins with the same runs.
        while spent < budget and (indices := design.ask(batch)).size:
            if design._takes_any_run:
                # The ledger's choice stands, so that a mended error, an added hazard or another
                # release of a library does not spend the budget again.
                kept = campaign.ledger.setting(f"after {spent} runs of {study}", indices.tolist)
                indices = design._ask_instead(indices, kept)
            _run(design, campaign, indices[: budget - spent], advance)
            spent += indices.size
        return _finished(design, campaign)


def _study_name(design: Design, batch: int, reuse: bool, demand: Any) -> str:
    """What sets one study's runs apart from another's in a ledger. Options at their defaults are
    left out, so that a release can add some."""
    learner, candidates = design._learner, design._candidates
    chosen = {
        field.name: getattr(learner, field.name)
        for field in fields(learner)
        if field.name not in ("hazard", "width") and getattr(learner, field.name) != field.default
    }
    proxy = candidates.proxy and f"{candidates.proxy.period:.6g} {candidates.proxy.elastic_limit}"
    problem = [candidates.fingerprint, len(design._table), candidates.im, design._thresholds, proxy]
    way = [learner.name, chosen, design.seed, batch, reuse, getattr(demand, "__name__", demand)]
    return digest(json.dumps([problem, way], default=str))[:16]


def _run(design: Design, campaign: Campaign, indices: Any, advance: Callable[[int], None]) -> None:
    jobs = [Job.of(design._candidates.members, index) for index in indices]
    demands = campaign.run(jobs, advance)
    if not design._labels_only and any(
        isinstance(campaign.outcomes[j.key].value, bool) for j in jobs
    ):
        raise InputError("The simulator returns True and False. For labels, pass threshold=None.")
    design.tell(indices, demands)


def _inherit(design: Design, campaign: Campaign, study: str) -> None:
    """The ledger notes its length when this study began, so that a resume inherits the same."""
    if not design._takes_any_run:
        raise InputError("This method must draw its own runs, so it cannot take reuse=True.")
    earlier = campaign.ledger.members(
        campaign.ledger.setting(f"rows before {study}", campaign.ledger.length)
    )
    if indices := [index for index in earlier if index < len(design._table)]:
        _run(design, campaign, indices, lambda done: None)


def _finished(design: Design, campaign: Campaign) -> Result:
    result = design._result(campaign.error_note)
    details = campaign.details(list(map(str, result.simulations["index"])))
    runs = result.simulations.pipe(beside, details, "demand")
    sizes = [int(share * len(runs)) for share in SHARES]
    settling = {
        key: convergence(curve, len(runs), sizes, partial(design._after, key))
        for key, curve in result.curves.items()
    }
    provenance = campaign.provenance() | result.provenance
    return replace(result, simulations=runs, convergence=settling, provenance=provenance)
