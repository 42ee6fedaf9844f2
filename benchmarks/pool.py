"""How faithful a pool is to its records, and how a study's cost grows with the pool."""

from common import PAPER_OSCILLATOR, large_magnitude_suite, seconds, show, suite

import resource
from functools import partial

import numpy as np

import fragilis as fg

NAMES = ["pga", "pgv", *(f"psa({period})" for period in np.geomspace(0.05, 2, 50))]


def fidelity(name: str, records: list[fg.Record]) -> dict[str, object]:
    scenario = fg.Scenario.from_records(records)
    pool, real = (fg.measures(motions, NAMES) for motions in (scenario.pool(30_000, 7), records))
    ratios = {
        f"{p}th percentile": pool.quantile(p / 100) / real.quantile(p / 100) for p in (15, 50, 85)
    }
    spans = {key: f"{ratio.min():.2f} to {ratio.max():.2f}" for key, ratio in ratios.items()}
    return {"Suite": name, "Records": len(records), **spans}


def study(size: int) -> None:
    pool = fg.Scenario.default().pool(size, seed=1)
    fg.learn(pool, PAPER_OSCILLATOR, 0.01, "pga", budget=100, seed=1)


if __name__ == "__main__":
    rows = []
    for size in (10_000, 100_000, 1_000_000):
        took = seconds(partial(study, size), repeats=1, warm=size == 10_000)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        rows.append({"Pool": f"{size:,}", "Seconds": took, "Peak MB": memory})
    show("A study of 100 simulations, on all cores", rows)
    suites = {"Magnitude 5.5 to 6.5": suite(), "Magnitude 6.5 and above": large_magnitude_suite()}
    show(
        "Pool over records: PGA, PGV and Sa from 0.05 s to 2 s",
        [fidelity(*s) for s in suites.items()],
    )
