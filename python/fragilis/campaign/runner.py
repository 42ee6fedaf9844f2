"""Runs jobs through a ledger and an executor, and knows when to give up."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, Self, TypedDict

import numpy as np
import pandas as pd

from fragilis import _checks as check
from fragilis import _progress
from fragilis._checks import Floats
from fragilis._files import PathLike
from fragilis.campaign import signals
from fragilis.campaign.command import Command
from fragilis.campaign.executors import Workers
from fragilis.campaign.fingerprints import model_name
from fragilis.campaign.ledger import Ledger
from fragilis.campaign.model_files import FileWatch
from fragilis.campaign.offline import Offline
from fragilis.campaign.outcome import (
    Job,
    Outcome,
    Pick,
    RunFailed,
    beside,
    demand_of,
)
from fragilis.errors import InputError, LedgerError, SimulationError, unused
from fragilis.structures.structure import Structure

_ERRORS_FROM_THE_START = 5
_MANY_ERRORS, _LARGE_SHARE = 10, 1 / 3


class CampaignOptions(TypedDict, total=False):
    """How runs are made and kept; `fg.learn` documents each."""

    ledger: PathLike | None
    model_id: str | None
    executor: Any
    demand: Pick
    nonconvergence: str
    retries: int
    max_errors: int | None
    retry_errors: bool


class Campaign:
    def __init__(
        self,
        simulator: Callable[..., Any],
        pool: str,
        *,
        ledger: PathLike | None = None,
        model_id: str | None = None,
        executor: Any = None,
        demand: Pick = None,
        nonconvergence: str = "error",
        retries: int | None = None,
        max_errors: int | None = None,
        retry_errors: bool = False,
        progress: bool = False,
        judge: Callable[[Job, Any], Any] | None = None,
    ) -> None:
        """`pool` is the fingerprint of what the jobs' indices point into. `judge` turns a run's
        value into what `run` returns for it, by default its demand, or raises `RunFailed`."""
        if not callable(simulator):
            raise InputError(f"simulator must be callable as simulator(record), not {simulator!r}.")
        self.model = model_name(simulator, model_id, required=ledger is not None)
        pick = (
            simulator.main_demand if demand is None and isinstance(simulator, Structure) else demand
        )
        self._judge = judge or (lambda job, value: demand_of(value, pick))
        self._nonconvergence = check.choice("nonconvergence", nonconvergence, ["error", "collapse"])
        self._retries = 1 if retries is None else check.count("retries", retries, 0, 100)
        if isinstance(simulator, Offline):
            if retries:
                unused("retries", "an offline solver's errors are tried again by hand")
            simulator.pool, executor, self._retries = pool, None, 0
        self._simulator = simulator
        self._max_errors = None if max_errors is None else check.count("max_errors", max_errors, 0)
        self.outcomes: dict[str, Outcome] = {}
        self._verdicts: dict[str, Any] = {}  # NaN for an error
        self._errors: dict[str, str] = {}
        with ExitStack() as stack:
            stack.enter_context(signals.handled())
            stack.enter_context(_progress.shown(check.flag("progress", progress)))
            self.ledger = stack.enter_context(closing(Ledger(ledger)))
            self.ledger.bind(pool=pool, model=self.model)
            files = getattr(simulator, "model_files", lambda: None)() if ledger else None
            self._files = files and FileWatch(files, self.ledger, self.model, model_id is not None)
            if check.flag("retry_errors", retry_errors):
                self.ledger.reopen_errors()
            self._workers = stack.enter_context(closing(Workers(executor, simulator)))
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, _: Any) -> None:
        with self._resources:
            if isinstance(error, SimulationError) and not isinstance(self._simulator, Offline):
                self.ledger.reopen_errors()  # or the next run would stop on the same ones
            if isinstance(error, InputError) and error.simulations is None:
                error.simulations = pd.DataFrame(
                    [{"run": key, **vars(o)} for key, o in self.outcomes.items()]
                )
            if error is None and isinstance(self._simulator, Offline):
                self._simulator.check_all_taken()

    def provenance(self) -> dict[str, str]:
        files = {"model files": self._files.describe()} if self._files else {}
        return {"model": self.model, **files}

    def run(
        self,
        jobs: Sequence[Job],
        advance: Callable[[int], None] = lambda done: None,
        width: int | None = None,
    ) -> Floats:
        """Each job's demand, from the ledger if it is there: inf for collapse, NaN for an error."""
        waiting: dict[Job, int] = {}  # and the attempts that each has had
        for job in {job.key: job for job in jobs if job.key not in self.outcomes}.values():
            outcome = self._recall(job)
            if outcome is None or self._deserves_retry(outcome):
                waiting[job] = outcome.attempts if outcome else 0
            else:
                self._settle(job, outcome)
                if self._files:
                    self._files.note_reuse()
        if waiting and isinstance(self._simulator, Command):
            self._simulator.check_inputs(list(jobs[0].variables), jobs[0].source)
        advance(len(jobs) - len(waiting))
        if waiting and isinstance(self._simulator, Offline):
            raise self._simulator.request(list(waiting), jobs)
        self._simulate(waiting, advance)
        return np.array(
            [np.broadcast_to(self._verdicts[job.key], width or ()) for job in jobs], float
        )

    def details(self, keys: Sequence[str]) -> pd.DataFrame:
        """What went wrong in each of these runs, and every named demand that is one number."""
        outcomes = [self.outcomes[key] for key in keys]
        named = [o.value if isinstance(o.value, dict) else {} for o in outcomes]
        numbers = pd.DataFrame(
            [{k: v for k, v in values.items() if isinstance(v, int | float)} for values in named],
            dtype=float,
        )
        return pd.DataFrame(
            {"message": [self._errors.get(key) or self.outcomes[key].message for key in keys]}
        ).pipe(beside, numbers, "demand")

    def error_note(self) -> str:
        (commonest, times), *_ = Counter(
            m.partition("; its output")[0] for m in self._errors.values()
        ).most_common()
        example = next(
            message for message in self._errors.values() if message.startswith(commonest)
        )
        return (
            f"{len(self._errors)} of {len(self.outcomes)} runs ended in an error. {times} of "
            f"them: {example}."
        )

    def _recall(self, job: Job) -> Outcome | None:
        outcome = self.ledger.outcome(job.key)
        if isinstance(self._simulator, Offline) and (answer := self._simulator.take(job, outcome)):
            self.ledger.record(job, outcome := answer)
        return outcome

    def _simulate(self, waiting: dict[Job, int], advance: Callable[[int], None]) -> None:
        """A reason to stop lets no new run start, but those under way are waited for and kept."""
        queue, stop = list(waiting)[::-1], None
        with signals.deferred():
            for job, outcome in self._workers.finishing(queue):
                waiting[job] += 1
                outcome = replace(outcome, attempts=waiting[job])
                try:
                    self._record(job, outcome)
                    if self._deserves_retry(outcome):
                        queue.append(job)
                    else:
                        advance(1)
                        self._settle(job, outcome)
                except Exception as error:
                    stop = stop or error
                    self._workers.stop()
        if stop:
            raise stop

    def _record(self, job: Job, outcome: Outcome) -> None:
        edited: list[str] = []
        try:
            edited = self._files.edited() if self._files else []
        finally:
            if edited:  # either model may have made this run, so its value is only a note
                note = f"{edited[0]} was changed while the study ran; the run gave {outcome.value}"
                outcome = Outcome("error", message=note[:2000], attempts=0)
            self.ledger.record(job, outcome)
        if edited:
            raise LedgerError(
                f"Stopped: {', '.join(edited)} changed while the study ran. Undo that to resume, "
                "or use a new ledger."
            )

    def _deserves_retry(self, outcome: Outcome) -> bool:
        return outcome.status == "error" and outcome.attempts <= self._retries

    def _settle(self, job: Job, outcome: Outcome) -> None:
        self.outcomes[job.key] = outcome
        collapsed = outcome.status == "not converged" and self._nonconvergence == "collapse"
        try:
            if outcome.status != "done" and not collapsed:
                raise RunFailed(outcome.message)
            self._verdicts[job.key] = self._judge(job, math.inf if collapsed else outcome.value)
            return
        except RunFailed as problem:
            self._verdicts[job.key], self._errors[job.key] = math.nan, str(problem)
        errors, runs = len(self._errors), len(self.outcomes)
        if self._max_errors is not None:
            too_many = errors > self._max_errors
        else:
            too_many = errors == runs >= _ERRORS_FROM_THE_START or (
                errors >= _MANY_ERRORS and errors > _LARGE_SHARE * runs
            )
        if too_many:
            advice = "Mend the cause and run again, or raise max_errors."
            if outcome.status == "not converged":
                advice += " If non-convergence means collapse here, say nonconvergence='collapse'."
            raise SimulationError(f"Stopped: {self.error_note()} {advice}")
