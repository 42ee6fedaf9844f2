"""What all learners share: the ask-and-tell record of runs, and how it becomes a result."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fragilis import _checks as check
from fragilis._checks import Bools, Floats, Ints
from fragilis._versions import versions
from fragilis.curves.curve import Curve
from fragilis.curves.error_bounds import either_way, error_warning
from fragilis.errors import FragilisWarning, InputError, SparseDataWarning, warn
from fragilis.learners.candidates import PROXY, Candidates
from fragilis.learners.pool_curves import MemberModel
from fragilis.learners.result import Result
from fragilis.motions.pool import Pool

if TYPE_CHECKING:
    from fragilis.learners.learner import Learner

_LABEL_THRESHOLD = 0.5  # labels are kept as demands of 0 and 1
_FEW_OF_A_KIND = 5


@dataclass(frozen=True)
class Estimate:
    """What a design makes of its runs, for one threshold."""

    curve: Curve
    probabilities: Floats
    model: MemberModel | None = None
    diagnostics: dict[str, Any] = field(default_factory=dict)


class Design(ABC):
    """A study under way: `ask` what to simulate, `tell` the demands, take the `result`."""

    _takes_any_run: ClassVar[bool] = False  # whether runs that it did not choose leave it valid

    def __init__(
        self,
        learner: "Learner",
        candidates: Candidates,
        thresholds: list[float] | None,
        seed: int,
        table: pd.DataFrame,
    ) -> None:
        self.seed = seed
        self._learner, self._candidates, self._table = learner, candidates, table
        self._labels_only = thresholds is None
        self._thresholds = thresholds or [_LABEL_THRESHOLD]
        self._im: Floats = table[candidates.im].to_numpy()
        self._rng = np.random.default_rng(seed)
        self._taken = np.zeros(len(table), bool)
        self._runs: dict[int, float | None] = {}  # in the order asked; None until told

    def ask(self, n: int = 1) -> Ints:
        """Positions in the pool of up to `n` members to simulate; none once the design is done."""
        try:
            indices = np.asarray(self._propose(check.count("n", n)), dtype=np.int64)
        except InputError as error:
            error.simulations = self._simulations()
            raise
        self._taken[indices] = True
        self._runs.update(dict.fromkeys(indices.tolist()))
        return indices

    def tell(self, indices: ArrayLike, demands: ArrayLike) -> None:
        """Record demands, in any order: `inf` for a collapse, and NaN for a run that went wrong."""
        positions, values = (
            check.vector("indices", indices),
            check.floats("demands", demands).ravel(),
        )
        check.same_length(indices=positions, demands=values)
        inside = (positions == np.rint(positions)) & (positions >= 0) & (positions < self._im.size)
        check.each("indices", positions, inside, f"must be from 0 to {self._im.size - 1}")
        if self._labels_only:
            label = np.isin(values, [0, 1, np.inf]) | np.isnan(values)
            check.each("Without a threshold, demands", values, label, "must be True or False")
        elif np.asarray(demands).dtype == bool:
            raise InputError("True and False are not demands. For labels, pass threshold=None.")
        check.each("demands", values, values != -np.inf, "must not be minus infinity")
        told = dict(zip(positions.astype(int).tolist(), values.tolist(), strict=True))
        for index, value in zip(positions.astype(int).tolist(), values, strict=True):
            for earlier in (self._runs.get(index), told[index]):
                if earlier is not None and earlier != value and not np.isnan(earlier):
                    raise InputError(f"Member {index} is told as both {earlier:g} and {value:g}.")
        self._runs.update(told)
        self._taken[list(told)] = True

    def result(self) -> Result:
        """The estimate from the runs told so far."""
        return self._result(lambda: f"{np.isnan(self._told()[1]).sum()} run(s) ended in an error.")

    def _result(self, error_note: Callable[[], str]) -> Result:
        found = [threshold for threshold in self._thresholds if self._bracketed(threshold)]
        try:
            if not found:
                raise self._one_sided(self._thresholds[0])
            estimates = self._estimates(found)
        except InputError as error:
            error.simulations = self._simulations()
            raise
        keys: list[float | None] = [None] if self._labels_only else [*found]
        by_key = dict(zip(keys, estimates, strict=True))
        own: list[FragilisWarning] = [
            SparseDataWarning(f"{self._one_sided(threshold)} That threshold has no curve.")
            for threshold in self._thresholds
            if threshold not in found
        ]
        bounds = {}
        if np.isnan(self._told()[1]).any():
            bounds = {key: either_way(partial(self._with_errors_as, key)) for key in keys}
            own.append(error_warning(error_note(), [(by_key[k].curve, bounds[k]) for k in keys]))
        members = self._candidates.members
        pool = members if isinstance(members, Pool) else None
        options = vars(self._learner)
        doubts = {str(doubt): doubt for e in estimates for doubt in e.curve.warnings}
        return Result(
            method=self._learner.name,
            options={name: value for name, value in options.items() if name != "hazard"},
            hazard=options.get("hazard"),
            seed=self.seed,
            im=self._candidates.im,
            curves={key: e.curve for key, e in by_key.items()},
            simulations=self._simulations(),
            features=self._table,
            member_probabilities=np.column_stack([e.probabilities for e in estimates]),
            models={key: e.model for key, e in by_key.items() if e.model},
            diagnostics={key: e.diagnostics for key, e in by_key.items()},
            pool=pool,
            warnings=(*(pool.warnings if pool else ()), *doubts.values(), *warn(own)),
            error_bounds=bounds,
            provenance={"pool": self._candidates.fingerprint, **versions()},
        )

    @abstractmethod
    def _propose(self, n: int) -> Ints | list[int]:
        """Up to `n` members that are not yet taken."""

    @abstractmethod
    def _estimate(self, threshold: float) -> Estimate:
        """Called only when there are failures and survivals."""

    def _uses_proxy(self) -> bool:
        return PROXY in self._table

    def _require_positive_intensities(self) -> None:
        if (zeros := int((self._im <= 0).sum())) > 0:
            raise InputError(
                f"{zeros} members have a {self._candidates.im} of zero, on which no lognormal can "
                "be fitted. Use method='auto', or another measure."
            )

    def _estimates(self, thresholds: list[float]) -> list[Estimate]:
        return [self._estimate(threshold) for threshold in thresholds]

    def _ask_instead(self, asked: Ints, others: list[int]) -> Ints:
        """Take back the last `ask`, for a design that takes any run."""
        self._taken[asked] = False
        for index in asked.tolist():
            del self._runs[index]
        self._taken[others] = True
        self._runs.update(dict.fromkeys(others))
        return np.array(others, dtype=np.int64)

    def _curve(self, threshold: float) -> Curve:
        """The curve alone. A design may skip its diagnostics here."""
        return self._estimate(threshold).curve

    def _curve_from(self, runs: dict[int, float | None], threshold: float) -> Curve:
        kept, self._runs = self._runs, runs
        try:
            if not self._bracketed(threshold):
                raise self._one_sided(threshold)
            return self._curve(threshold)
        finally:
            self._runs = kept

    def _after(self, key: float | None, count: int) -> Curve:
        """The curve of one threshold, from the first runs."""
        return self._curve_from(dict(islice(self._runs.items(), count)), _threshold_of(key))

    def _with_errors_as(self, key: float | None, failed: bool) -> Curve:
        """The curve of one threshold, had every error been a collapse, or just on the safe side."""
        threshold = _threshold_of(key)
        stand_in = np.inf if failed else threshold
        runs = {i: stand_in if d is not None and np.isnan(d) else d for i, d in self._runs.items()}
        return self._curve_from(runs, threshold)

    def _told(self) -> tuple[Ints, Floats]:
        told = {index: demand for index, demand in self._runs.items() if demand is not None}
        return np.array(list(told), dtype=np.int64), np.array(list(told.values()), dtype=float)

    def _labelled(self, threshold: float) -> tuple[Ints, Bools]:
        """The runs that gave a demand, and which of them failed. An error is neither."""
        indices, demands = self._told()
        valid = ~np.isnan(demands)
        return indices[valid], demands[valid] > threshold

    def _bracketed(self, threshold: float) -> bool:
        _, failed = self._labelled(threshold)
        return bool(failed.any() and not failed.all())

    def _with_labels(self, probabilities: Floats, threshold: float) -> Floats:
        indices, failed = self._labelled(threshold)
        known = probabilities.copy()
        known[indices] = failed
        return known

    def _sparse(self, threshold: float) -> tuple[FragilisWarning, ...]:
        _, failed = self._labelled(threshold)
        if min(failed.sum(), (~failed).sum()) >= _FEW_OF_A_KIND:
            return ()
        message = f"The curve rests on {failed.sum()} failure(s) and {(~failed).sum()} survival(s)."
        return warn([SparseDataWarning(f"{message} Raise the budget.")])

    def _one_sided(self, threshold: float) -> InputError:
        _, demands = self._told()
        demands = demands[~np.isnan(demands)]
        if demands.size == 0:
            return InputError("No run has given a demand yet, so there is no curve.")
        runs, advice = (
            f"{demands.size} runs",
            "Check its unit, change the pool, or raise the budget.",
        )
        if self._labels_only:
            outcome = "Every one" if demands.all() else "None"
            return InputError(f"{outcome} of the {runs} failed, so there is no curve.")
        if demands.max() > threshold:
            least = f"the least demand of {runs} was {demands.min():.4g}"
            return InputError(
                f"Every motion tried exceeds the threshold {threshold:g}: {least}. {advice}"
            )
        most = f"the largest demand of {runs} was {demands.max():.4g}"
        return InputError(f"No motion tried reaches the threshold {threshold:g}: {most}. {advice}")

    def _simulations(self) -> pd.DataFrame:
        indices, demands = self._told()
        status = np.select([np.isnan(demands), np.isinf(demands)], ["error", "collapse"], "ok")
        table = pd.DataFrame(
            {"index": indices, "im": self._im[indices], "demand": demands, "status": status}
        )
        if len(self._thresholds) == 1:
            failed = pd.Series(demands > self._thresholds[0], dtype="boolean")
            table["failed"] = failed.mask(np.isnan(demands))
        return table


def _threshold_of(key: float | None) -> float:
    return _LABEL_THRESHOLD if key is None else key
