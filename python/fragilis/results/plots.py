"""Plots of a study's runs."""

from typing import Any

import numpy as np
import pandas as pd

from fragilis import units
from fragilis.curves.curve import Curve, axis_label


def plot_scaled_records(ax: Any, runs: pd.DataFrame, curve: Curve, threshold: float) -> None:
    """Each record's intensity against its demand. A flat line to the edge is a collapse."""
    runs = runs.query("status != 'error'").sort_values("im")
    edge = max(runs["demand"][np.isfinite(runs["demand"])].quantile(0.98), 1.5 * threshold)
    for _, record in runs.groupby("index"):
        demand = np.append(0, record["demand"]).clip(max=1e3 * edge)
        im = np.append(0, record["im"]) * units.display_factor(curve.unit)
        ax.plot(demand, im, ".-", color="C0", lw=0.6, ms=3, alpha=0.5)
    ax.axvline(threshold, color="0.3", ls="--", lw=1)
    ax.set(xlabel="Demand", ylabel=axis_label(curve), xlim=(0, edge), ylim=(0, None))
