"""Model averaging against equal counts, on 96 records x 500 random-phase motions."""

from common import mean_and_error, replicate, show, suite

from functools import partial
from typing import Any

import numpy as np

import fragilis as fg
from fragilis.learners import PMA

REPLICATIONS, THRESHOLD = 200, 0.0033
RECORDS = [record for i, record in enumerate(suite()) if i in np.linspace(0, 205, 96).astype(int)]
POOL = fg.Scenario.from_records(RECORDS, model="random_phase").pool(96 * 500, seed=1)
PEAKS = fg.Oscillator(5.0, 0.05, fg.Bilinear(THRESHOLD, 0.2)).peaks(POOL)


def curve(estimator: str, budget: int, seed: int) -> Any:
    design = PMA(estimator=estimator).start(POOL, THRESHOLD, "pga", seed)
    indices = design.ask(budget)
    design.tell(indices, PEAKS[indices])
    return design.result().curve


REFERENCE = curve("reference", len(POOL), 0)


def trial(estimator: str, seed: int) -> list[float]:
    estimate, truth = curve(estimator, 500, seed), REFERENCE.probability
    low, high = estimate.band(REFERENCE.im)
    gaps, covered = estimate(REFERENCE.im) - truth, (low - 1e-12 <= truth) & (truth <= high + 1e-12)
    squared, width, share = np.average(
        [gaps**2, high - low, covered], axis=1, weights=REFERENCE.counts
    )
    return [np.sqrt(squared), width, share]


if __name__ == "__main__":
    rows = []
    for estimator in ("averaged", "equal_count"):
        values = np.transpose(replicate(partial(trial, estimator), range(REPLICATIONS)))
        names = ["L2 error, %", "Band width, %", "Covers, %"]
        rows.append(
            {"Estimator": estimator}
            | {n: mean_and_error(v, 100) for n, v in zip(names, values, strict=True)}
        )
    show("500 simulations, weighted by cluster size", rows)
    periods, some = np.geomspace(0.05, 2, 50), POOL[: 96 * 50]
    for damping in (0.05, 0.02):
        ours, theirs = (
            np.median(fg.response_spectrum(m, periods, damping), axis=0) for m in (some, RECORDS)
        )
        print(
            f"Median spectrum over the records' at {damping:.0%}: "
            f"{min(ours / theirs):.2f} to {max(ours / theirs):.2f}"
        )
