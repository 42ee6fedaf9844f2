"""Runs jobs through a ledger and an executor, and knows when to give up."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, Self, TypedDict

import numpy as np
import pandas as pd

from fragilis import _checks as check
from fragilis._checks import Floats
from fragilis._files import PathLike
from fragilis.campaign import executors, processes
from fragilis.campaign.fingerprints import model_name
from fragilis.campaign.ledger import Ledger
from fragilis.campaign.offline import Offline
from fragilis.campaign.outcome import (
    Job,
    Outcome,
    Pick,
    RunFailed,
    beside,
    demand_of,
    describe,
    simulate,
)
from fragilis.errors import InputError, SimulationError
from fragilis.structures.structure import Structure

_ERRORS_FROM_THE_START = 5
_MANY_ERRORS, _LARGE_SHARE = 10, 1 / 3
_IN_FLIGHT = 2048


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
        retries: int = 1,
        max_errors: int | None = None,
        retry_errors: bool = False,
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
        self._retries = (
            0 if isinstance(simulator, Offline) else check.count("retries", retries, 0, 100)
        )
        self._max_errors = None if max_errors is None else check.count("max_errors", max_errors, 0)
        self.outcomes: dict[str, Outcome] = {}
        self._verdicts: dict[str, Any] = {}  # NaN for an error
        self._errors: dict[str, str] = {}
        self._running: dict[Future[Outcome], Job] = {}
        with ExitStack() as stack:
            self.ledger = stack.enter_context(closing(Ledger(ledger)))
            self.ledger.bind(pool=pool, model=self.model)
            if retry_errors:
                self.ledger.reopen_errors()
            if isinstance(simulator, Offline):
                simulator.pool, executor = pool, None
            self._executor, self._simulator = stack.enter_context(
                executors.prepared(executor, simulator)
            )
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, _: Any) -> None:
        with self._resources:
            if isinstance(error, KeyboardInterrupt):
                processes.end_all()
            if isinstance(error, SimulationError) and not isinstance(self._simulator, Offline):
                self.ledger.reopen_errors()  # or the next run would stop on the same ones
            if isinstance(error, InputError) and error.simulations is None:
                error.simulations = pd.DataFrame(
                    [{"run": key, **vars(o)} for key, o in self.outcomes.items()]
                )
            if error is None and isinstance(self._simulator, Offline):
                self._simulator.check_all_taken()

    def seed(self, seed: int | None) -> int:
        """The seed given, or else the one that the ledger was begun with."""
        return check.seed(
            self.ledger.setting("seed", lambda: check.seed(None)) if seed is None else seed
        )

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
        for job, outcome in self._finishing(queue):
            waiting[job] += 1
            outcome = replace(outcome, attempts=waiting[job])
            try:
                self.ledger.record(job, outcome)
                if self._deserves_retry(outcome):
                    queue += [job] * (stop is None)
                    continue
                advance(1)
                self._settle(job, outcome)
            except InputError as error:
                stop = stop or error
                queue.clear()
                self._cancel_unstarted()
        if stop:
            raise stop

    def _finishing(self, queue: list[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Outcomes as they come, for a queue that may grow or be emptied meanwhile."""
        try:
            while queue or self._running:
                if self._executor is None:
                    job = queue.pop()
                    yield job, simulate(self._simulator, job)
                else:
                    yield from self._exchange(self._executor, queue)
        except BrokenExecutor as error:
            raise InputError(
                f"The executor broke ({error}), as when a model crashes its process. Finished runs "
                "are in the ledger. With executor=<a number of workers>, a crash is one error."
            ) from None
        finally:
            self._cancel_unstarted()

    def _exchange(self, executor: Executor, queue: list[Job]) -> Iterator[tuple[Job, Outcome]]:
        while queue and len(self._running) < _IN_FLIGHT:
            job = queue.pop()
            self._running[executor.submit(simulate, self._simulator, job)] = job
        finished = wait(self._running, return_when=FIRST_COMPLETED).done
        for future in sorted(finished, key=lambda f: f.cancelled() or f.exception() is not None):
            job = self._running.pop(future)
            try:
                outcome = future.result()
            except BrokenExecutor:
                raise
            except CancelledError:
                raise InputError("The executor was shut down under the study.") from None
            except Exception as problem:  # the job did not reach a worker, or killed several
                outcome = Outcome("error", message=describe(problem))
            yield job, outcome

    def _cancel_unstarted(self) -> None:
        for future in [future for future in self._running if not future.done() and future.cancel()]:
            del self._running[future]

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
