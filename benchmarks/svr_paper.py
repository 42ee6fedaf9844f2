"""Roy and Chakraborty's oscillator: 24 records, 10 levels and 2 thresholds."""

from common import replicate, show, suite

import runpy
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import fragilis as fg

EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples/reliability/oscillator.py"))
RECORDS = suite()


def study(method: str, case: int, seed: int, **options: Any) -> Any:
    """Each case has its own 24 records."""
    records = [RECORDS[i] for i in np.random.default_rng(case).choice(206, 24, replace=False)]
    simulator, variables, levels = (
        fg.Parametric(EXAMPLE["build"]),
        EXAMPLE["VARIABLES"],
        EXAMPLE["LEVELS"],
    )
    return fg.reliability(
        records, simulator, variables, levels, [0.1, 0.2], method, seed, threads=1, **options
    )


def direct(case: int) -> Any:
    return study("monte_carlo", case, seed=1000).to_frame().to_numpy()


def trial(method: str, case_and_truth: tuple[int, Any]) -> list[float]:
    case, truth = case_and_truth
    result = study(method, case, seed=case)
    low, high = np.transpose([curve.band(curve.im) for curve in result.curves.values()], (1, 2, 0))
    covered = ((low <= truth) & (truth <= high))[(truth > 0.02) & (truth < 0.98)].mean()
    return [len(result.simulations), np.abs(result.to_frame().to_numpy() - truth).max(), covered]


if __name__ == "__main__":
    cases = list(range(1, 1 + (int(sys.argv[1]) if sys.argv[1:] else 10)))
    truths, rows = list(zip(cases, replicate(direct, cases), strict=True)), []
    for method in ("svr", "svr_published", "kriging"):
        chosen = truths if method == "svr" else truths[:2]
        runs, errors, covered = np.transpose(replicate(partial(trial, method), chosen))
        rows.append(
            {
                "Method": method,
                "Suites": len(chosen),
                "Simulations": f"{runs.min():,.0f} to {runs.max():,.0f}",
                "Worst gap at any level, by suite": ", ".join(f"{error:.3f}" for error in errors),
                "Band covers, %": 100 * covered.mean(),
            }
        )
    show("Against 30,000-sample Monte Carlo at each level", rows)
