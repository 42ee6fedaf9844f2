"""The one loop that drives every learner."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from fragilis import _checks as check
from fragilis import _progress
from fragilis.campaign.outcome import simulate
from fragilis.errors import InputError, SimulationWarning, warn
from fragilis.learners.design import Learner
from fragilis.learners.random import Random
from fragilis.learners.result import Result
from fragilis.learners.svm import SVM
from fragilis.motions.pool import Motions
from fragilis.structures.oscillator import Oscillator

METHODS: dict[str, type[Learner]] = {"auto": SVM, "svm": SVM, "random": Random}


def learn(
    pool: Motions | pd.DataFrame,
    simulator: Callable[[Any], Any],
    threshold: ArrayLike | None,
    im: str,
    budget: int,
    seed: int | None = None,
    *,
    method: str | Learner = "auto",
    proxy: Oscillator | None = None,
    unit: str | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Result:
    """Estimate a fragility curve from few, well-chosen simulations."""
    learner = (
        method
        if isinstance(method, Learner)
        else METHODS[check.choice("method", method, METHODS)]()
    )
    budget = check.count("budget", budget, low=2)
    if not callable(simulator):
        raise InputError(f"simulator must be callable as simulator(record), not {simulator!r}.")
    with _progress.shown(progress):
        design = learner.start(
            pool, threshold, im, seed, proxy=proxy, structure=simulator, unit=unit, threads=threads
        )
        members, errors = design._candidates.members, []
        advance = _progress.task("Simulating", budget)
        for _ in range(budget):
            for index in design.ask():
                member = (
                    members.iloc[index] if isinstance(members, pd.DataFrame) else members[index]
                )
                outcome = simulate(simulator, member)
                errors += [outcome.error] * bool(outcome.error)
                design.tell(index, outcome.demand)
                advance(1)
    result = design.result()
    doubts = [
        SimulationWarning(f"{len(errors)} run(s) ended in an error; the first: {e}")
        for e in errors[:1]
    ]
    return replace(result, warnings=result.warnings + warn(doubts))
