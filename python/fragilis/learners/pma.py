"""Parametric model averaging (Trevlopoulos, Feau and Zentner)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fragilis import _checks as check
from fragilis._checks import Bools, Floats, Ints
from fragilis.curves.curve import evaluate
from fragilis.curves.tabulated import Tabulated
from fragilis.errors import FragilisWarning, InputError, SparseDataWarning, unused, warn
from fragilis.fit.rows import codes
from fragilis.learners.candidates import Candidates
from fragilis.learners.design import Design, Estimate
from fragilis.learners.learner import Learner
from fragilis.motions.pool import Pool

_RESAMPLES = 1000
_FEW_RUNS = 5


@dataclass(frozen=True, kw_only=True)
class PMA(Learner):
    """Gives each process, the motions from one record, a single probability of failure.

    That is measured in the process's most probable cluster of intensity, and each cluster's
    probability is the average over the processes in it. It suits random-phase pools, in which one
    record's motions differ little in intensity.

    Parameters
    ----------
    estimator : {"averaged", "equal_count", "reference"}
        The other two are each cluster's own fraction of failures: with the same number of runs in
        every cluster, or with runs at random, which is exact once the budget is the pool.
    clusters : int
    processes : str, optional
        In a table, the column that says which process a row belongs to.
    """

    estimator: str = "averaged"
    clusters: int = 20
    processes: str | None = None

    name = "pma"

    def __post_init__(self) -> None:
        check.choice("estimator", self.estimator, ["averaged", "equal_count", "reference"])
        check.settle(self, clusters=check.count("clusters", self.clusters, 2, 1000))

    def _design(self, candidates: Candidates, thresholds: list[float] | None, seed: int) -> Design:
        return AveragingDesign(self, candidates, thresholds, seed)


class AveragingDesign(Design):
    """All three estimators measure a fraction in each stratum, and mix strata into clusters."""

    def __init__(
        self, learner: PMA, candidates: Candidates, thresholds: list[float] | None, seed: int
    ) -> None:
        averaged = learner.estimator == "averaged"
        if learner.processes is not None and not (averaged and candidates.is_table):
            unused("processes", "it names a table's column for estimator='averaged'")
        processes = _processes(candidates, learner.processes) if averaged else None
        super().__init__(learner, candidates, thresholds, seed, candidates.table([]))
        self._clusters = clusters = candidates.clusters(self._im, learner.clusters)
        self._strata = clusters.labels if processes is None else processes
        self._mixture = np.zeros((clusters.counts.size, self._strata.max() + 1))
        np.add.at(self._mixture, (clusters.labels, self._strata), 1)
        self._home = self._mixture.argmax(axis=0)  # each stratum's most probable cluster
        members = self._rng.permutation(np.flatnonzero(clusters.labels == self._home[self._strata]))
        if learner.estimator != "reference":  # the strata take turns
            turns = pd.Series(members).groupby(self._strata[members]).cumcount()
            members = members[np.argsort(turns.to_numpy(), kind="stable")]
        self._order = members

    def _propose(self, n: int) -> Ints:
        return self._order[~self._taken[self._order]][:n]

    def _estimate(self, threshold: float) -> Estimate:
        indices, failed = self._labelled(threshold)
        at_home = self._clusters.labels[indices] == self._home[self._strata[indices]]
        strata, size = self._strata[indices[at_home]], self._home.size
        runs, failures = (
            np.bincount(strata, minlength=size),
            np.bincount(strata, failed[at_home], size),
        )
        fractions = failures / np.maximum(runs, 1)
        mixture = self._mixture * (runs > 0)
        seen = mixture.sum(axis=1) > 0
        if seen.sum() < 2:
            raise InputError("The runs inform only one cluster. Raise the budget.")
        mixture = mixture[seen] / mixture[seen].sum(axis=1, keepdims=True)
        table = self._informed(runs)
        curve = Tabulated(
            im=self._clusters.centres[seen],
            probability=mixture @ fractions,
            samples=self._resampled(fractions, runs, mixture, seen),
            span=self._clusters.span,
            counts=self._clusters.counts[seen],
            method="Averaged curve"
            if self._strata is not self._clusters.labels
            else "Fractions in clusters",
            unit=self._candidates.unit,
            measure=self._candidates.im,
            warnings=warn(self._doubts(table, runs > 0)),
        )
        members = np.where(
            runs[self._strata] > 0, fractions[self._strata], evaluate(curve, self._im)
        )
        return Estimate(
            curve, self._with_labels(members, threshold), diagnostics={"clusters": table}
        )

    def _resampled(self, fractions: Floats, runs: Ints, mixture: Floats, seen: Bools) -> Floats:
        """A bootstrap within each stratum; drawing one run fewer makes its variance unbiased."""
        rng, draws = np.random.default_rng(self.seed), np.maximum(runs - 1, 1)
        unsimulated = 1 - runs / self._mixture.sum(axis=0)
        noise = rng.binomial(draws, fractions, (_RESAMPLES, runs.size)) / draws - fractions
        resampled = (fractions + noise * np.sqrt(unsimulated)) @ mixture.T

        # Averaging holds a process's probability level across clusters. It may instead rise as
        # steeply as the curve, and each draw lies somewhere between the two.
        curve = mixture @ fractions
        at_home = np.interp(self._home, np.flatnonzero(seen), curve)
        rising = (mixture * (fractions + curve[:, None] - at_home)).sum(axis=1)
        resampled = (resampled + rng.random((_RESAMPLES, 1)) * (rising - curve)).clip(0, 1)

        # One more run, of either outcome, as in a mid-p interval: no cluster is quite certain.
        one_run = rng.exponential(size=resampled.shape) * (
            mixture**2 @ (unsimulated / np.maximum(runs, 1))
        )
        return (resampled + one_run * rng.integers(2, size=resampled.shape)) / (1 + one_run)

    def _informed(self, runs: Ints) -> pd.DataFrame:
        own = np.bincount(self._home, runs, self._clusters.counts.size)
        poor = own < np.minimum(_FEW_RUNS, self._clusters.counts)
        columns = {"im": self._clusters.centres, "members": self._clusters.counts, "runs": own}
        return pd.DataFrame(columns | {"poorly_informed": poor})

    def _doubts(self, table: pd.DataFrame, measured: Bools) -> list[FragilisWarning]:
        poor, doubts = table[table["poorly_informed"]], []
        if len(poor):
            centres = ", ".join(f"{centre:.3g}" for centre in poor["im"])
            share = poor["members"].sum() / table["members"].sum()
            doubts.append(
                f"The clusters at {centres} {self._candidates.unit or ''} ({share:.1%} of "
                "the pool) have under "
                f"{_FEW_RUNS} runs of their own. The curve there may be off by more than its band."
            )
        if self._strata is not self._clusters.labels and not measured.all():
            doubts.append(
                f"{(~measured).sum()} processes have no run, and are left out. Raise the budget."
            )
        return [SparseDataWarning(doubt) for doubt in doubts]


def _processes(candidates: Candidates, column: str | None) -> Ints:
    members = candidates.members
    if isinstance(members, Pool):
        labels = members.generator.sources(members.seed, np.arange(members.size))
    elif isinstance(members, pd.DataFrame) and column is not None:
        labels = members[check.choice("processes", column, members.columns)]
    else:
        raise InputError(
            "Averaging needs a scenario's pool, or a table and PMA(processes='column')."
        )
    return codes("processes", labels, len(members))[0]
