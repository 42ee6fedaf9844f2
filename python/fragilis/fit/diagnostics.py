"""Plots that show whether a lognormal suits the data."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fragilis.curves.drawing import axes, literal, log_axis


def draw_diagnostics(
    points: pd.DataFrame, curve: Callable[[Any], Any], axis_label: str, pair: Any
) -> Any:
    if pair is None:
        from matplotlib import pyplot

        _, pair = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    straight, residuals = map(axes, pair)
    im, fraction, count = (points[name].to_numpy() for name in ("im", "fraction", "count"))
    grid = np.geomspace(im.min(), im.max(), 100)
    p = curve(im).clip(1e-12, 1 - 1e-12)
    inner = (fraction > 0) & (fraction < 1)
    straight.plot(grid, ndtri(curve(grid).clip(1e-12, 1 - 1e-12)))
    straight.plot(im[inner], ndtri(fraction[inner]), "o", color="C0", alpha=0.6)
    straight.set(ylabel="Probit of the fraction", ylim=(-4, 4))
    residuals.axhspan(-2, 2, color="C0", alpha=0.1, lw=0)
    residuals.plot(im, (fraction - p) / np.sqrt(p * (1 - p) / count), "o", alpha=0.6)
    residuals.set(ylabel="Residual, in standard errors")
    for ax in pair:
        ax.set(xlabel=literal(axis_label))
        log_axis(ax)
    return pair
