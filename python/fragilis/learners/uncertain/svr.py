"""Adaptive support-vector regression: a model of demand for each record."""

from functools import cached_property
from itertools import product

import numpy as np
from scipy.special import ndtr

from fragilis._checks import Floats, Ints
from fragilis.learners.uncertain.problem import Method, Proposals, Run
from fragilis.learners.uncertain.regressor import Regressor, Settings, maximin

_SHARED_GRID: list[Settings] = list(product((1.0, 10.0), (0.05,), (0.4, 4.0, 12.0, 30.0, 70.0)))
_PUBLISHED_GRID: list[Settings] = list(product((1.0, 10.0, 100.0), (0.01, 0.1), (0.1, 0.4, 1.6)))
_EXTRA_RUNS = 0.8  # the default budget beyond the first design, as a share of it
_STOPPING_CHANGE = 0.05
_MOST_STEPS = 50
_INDEPENDENT_PATCHES = 4  # in how many parts of its limit state a model errs independently


class _PerRecord(Method):
    def _known(
        self, demands: Floats, record: int, case: tuple[int, int] | None = None
    ) -> tuple[Floats, Floats]:
        rows = [
            i
            for i, run in enumerate(self.runs)
            if run.record == record and run.case in (None, case)
        ]
        rows = [i for i in rows if not np.isnan(demands[i])]
        return np.array([self.runs[i].point for i in rows]), self.problem.bounded(demands[rows])

    def _tried(self, record: int) -> Floats:
        """Errors too, so that they are not asked for again."""
        return np.array([run.point for run in self.runs if run.record == record])

    def _pooled(self, margins: list[Floats], errors: Floats, blur: float) -> tuple[Floats, Floats]:
        """From each record's predicted demand less the thresholds, (levels, thresholds, samples),
        and its models' errors, (records, levels, thresholds). With `blur`, a sample counts by its
        chance of failing, given that share of the error."""
        rng, size = np.random.default_rng(self.problem.seed), self.problem.records.size
        failures, draws = np.zeros(errors.shape[1:]), np.zeros((self.DRAWS, *errors.shape[1:]))
        for margin, error in zip(margins, errors, strict=True):
            failures += ndtr(margin / (blur * error[..., None] + 1e-300)).sum(axis=-1)
            shifts = rng.standard_normal(self.DRAWS) / np.sqrt(_INDEPENDENT_PATCHES)
            for level, k in np.ndindex(error.shape):
                draws[:, level, k] += np.searchsorted(
                    np.sort(-margin[level, k]), shifts * error[level, k]
                )
        shares = failures / size
        draws = (draws / size - np.median(draws / size, axis=0) + shares).clip(0, 1)
        return shares, self._with_sampling_error(draws, size)


class SharedSVR(_PerRecord):
    """Each record has one model of log demand, which all levels and thresholds share.

    Runs go in rounds to the records whose reduced spaces hold most samples, until the budget ends.
    """

    def proposals(self) -> Proposals:
        problem, initial = self.problem, self._initial_runs()
        self.budget = self.budget or int((1 + _EXTRA_RUNS) * len(initial))
        yield from self._asked(initial)
        models, step = self._models(self.demands), 0
        while self._room() > 0:
            offers = [
                offer
                for record, model in enumerate(models)
                if (offer := self._offer(record, model))
            ]
            runs = [run for _, run in sorted(offers, key=lambda offer: -offer[0])]
            if not (runs := runs[: min(max(1, 2 * problem.record_count // 3), self._room())]):
                return
            yield from self._asked(runs)
            if (step := step + 1) % 12 == 0:
                models = self._models(self.demands)
                continue
            for record, *_ in runs:
                last = models[record]
                (models[record],) = Regressor.tuned(
                    [self._sample(self.demands, record)], [last.settings], last.stretch, trend=True
                )

    def probabilities(self, demands: Floats) -> tuple[Floats, Floats]:
        problem, models, margins = self.problem, self._models(demands), []
        for record, model in enumerate(models):
            points = problem.unit(problem.points(problem.records == record), logarithmic=True)
            margins.append(
                np.array([model(level) for level in points])[:, None]
                - np.log(problem.thresholds)[:, None]
            )
        shape = (problem.levels.size, problem.thresholds.size)
        return self._pooled(
            margins,
            np.array([np.full(shape, model.error) for model in models]),
            blur=np.sqrt(2 / 3),
        )

    def _gaps(self, log_demands: Floats) -> Floats:
        return np.abs(log_demands[:, None] - np.log(self.problem.thresholds)).min(axis=1)

    def _sample(self, demands: Floats, record: int) -> tuple[Floats, Floats, Ints]:
        """Every other run is held out among the two thirds nearest a limit state."""
        points, known = self._known(demands, record)
        held = np.argsort(self._gaps(np.log(known)), kind="stable")[: 2 * known.size // 3 : 2]
        return self.problem.unit(points, logarithmic=True), np.log(known), held

    def _models(self, demands: Floats) -> list[Regressor]:
        """Tuned together, since one record's few runs would choose settings by luck."""
        samples = [self._sample(demands, record) for record in range(self.problem.record_count)]
        return Regressor.tuned(samples, _SHARED_GRID, self._stretch(demands), trend=True)

    def _stretch(self, demands: Floats) -> Floats:
        """Inputs whose effect is not linear get the kernel's attention; all records vote."""
        gains = np.full(self.problem.ranges.shape[1], 1e-12)
        for record in range(self.problem.record_count):
            points, known = self._known(demands, record)
            if known.size < 6:
                continue
            x, y = self.problem.unit(points, logarithmic=True) - 0.5, np.log(known)
            plain = np.column_stack([np.ones(y.size), x])
            for i, column in enumerate(x.T):
                bent = np.column_stack([plain, column**2, column**3])
                before, after = (
                    np.sum((y - d @ np.linalg.lstsq(d, y)[0]) ** 2) / max(y.size - d.shape[1], 1)
                    for d in (plain, bent)
                )
                gains[i] += before - after
        return np.sqrt((gains / np.abs(gains).max()).clip(0.05))

    def _offer(self, record: int, model: Regressor) -> tuple[int, Run] | None:
        """The size of a record's reduced space, and its best next run."""
        problem = self.problem
        points = np.concatenate(problem.points(np.flatnonzero(problem.records == record)[:200]))
        x = problem.unit(points, logarithmic=True)
        reduced = self._gaps(model(x)) < model.error
        if not reduced.any():
            return None
        tried = problem.unit(self._tried(record), logarithmic=True)
        best = maximin(x[reduced] * model.stretch, tried * model.stretch)
        fresh = not (tried == x[reduced][best]).all(axis=1).any()
        return (int(reduced.sum()), Run(record, points[reduced][best])) if fresh else None


class PublishedSVR(_PerRecord):
    """The paper's rule: a model for each record, level and threshold, which is refined until its
    count of failures changes by 5% or less, or its reduced space is empty."""

    @cached_property
    def _tuned(self) -> dict[tuple[bytes, bytes, float], Regressor]:
        return {}

    def proposals(self) -> Proposals:
        problem = self.problem
        yield from self._asked(self._initial_runs())
        cases = product(range(problem.levels.size), range(problem.thresholds.size))
        counts = dict.fromkeys(product(range(problem.record_count), cases), -1)
        for _ in range(_MOST_STEPS):
            runs = []
            for (record, case), last in list(counts.items()):
                points, margin, error = self._margin(self.demands, record, case)
                counts[record, case] = failures = int((margin > 0).sum())
                tried = problem.unit(self._tried(record))
                reduced = points[np.abs(margin) < error]
                # Written without a division, the rule also ends a count that stays at zero.
                if reduced.size and (
                    last < 0 or abs(failures - last) > _STOPPING_CHANGE * failures
                ):
                    runs.append(Run(record, reduced[maximin(problem.unit(reduced), tried)], case))
                else:
                    del counts[record, case]
            if not runs or self._room() == 0:
                break
            yield from self._asked(runs[: self._room()])
        self.converged = not counts

    def probabilities(self, demands: Floats) -> tuple[Floats, Floats]:
        shape, margins, errors = (self.problem.levels.size, self.problem.thresholds.size), [], []
        for record in range(self.problem.record_count):
            found = [
                self._margin(demands, record, case)
                for case in product(range(shape[0]), range(shape[1]))
            ]
            margins.append(np.reshape([margin for _, margin, _ in found], (*shape, -1)))
            errors.append(np.reshape([error for *_, error in found], shape))
        return self._pooled(margins, np.array(errors), blur=0)

    def _margin(
        self, demands: Floats, record: int, case: tuple[int, int]
    ) -> tuple[Floats, Floats, float]:
        problem, threshold = self.problem, self.problem.thresholds[case[1]]
        known, y = self._known(demands, record, case)
        models = self._tuned
        if (key := (known.tobytes(), y.tobytes(), threshold)) not in models:
            nearest = np.argsort(np.abs(y - threshold), kind="stable")[: y.size // 3]
            sample, stretch = (problem.unit(known), y, nearest), np.ones(known.shape[1])
            (models[key],) = Regressor.tuned([sample], _PUBLISHED_GRID, stretch, trend=False)
        points = problem.points(problem.records == record)[case[0]]
        return points, models[key](problem.unit(points)) - threshold, models[key].error
