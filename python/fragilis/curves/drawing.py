"""How a curve is drawn."""

import base64
import io
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd


def axes(ax: Any) -> Any:
    """`ax`, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    ax.grid(alpha=0.3)
    return ax


def svg_url(plot: Callable[[Any], Any], size: tuple[float, float], panels: int = 1) -> str:
    """A data URL. Without pyplot, no window opens and the user's figures are left alone."""
    from matplotlib.figure import Figure

    canvas, buffer = Figure(size, layout="constrained"), io.BytesIO()
    plot(canvas.subplots(1, panels))
    canvas.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def literal(text: str) -> str:
    """Keeps matplotlib from reading a user's dollar signs as mathematics."""
    return text.replace("$", r"\$")


def draw(
    frame: pd.DataFrame,
    points: pd.DataFrame | None,
    axis_label: str,
    ax: Any,
    label: str | None,
    color: Any,
) -> Any:
    ax = axes(ax)
    (line,) = ax.plot(
        frame["im"], frame["probability"], label=label and literal(label), color=color
    )
    color = line.get_color()
    if (frame["high"] > frame["low"]).any():
        ax.fill_between(frame["im"], frame["low"], frame["high"], color=color, alpha=0.2, lw=0)
    if points is not None:
        size = 10 + 25 * np.sqrt(points["count"] / points["count"].max())
        ax.scatter(points["im"], points["fraction"], size, color=color, alpha=0.6, lw=0, zorder=3)
    ax.update_datalim([(0, 0)])
    ax.set(xlabel=literal(axis_label), ylabel="Probability of failure", ylim=(-0.03, 1.03))
    if label:
        ax.legend(loc="lower right")
    return ax


def draw_diagnostics(
    points: pd.DataFrame, curve: Callable[[Any], Any], axis_label: str, pair: Any
) -> Any:
    from scipy.special import ndtri

    if pair is None:
        from matplotlib import pyplot

        _, pair = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    straight, residuals = map(axes, pair)
    im, fraction, count = (points[name].to_numpy() for name in ("im", "fraction", "count"))
    grid, p = np.geomspace(im.min(), im.max(), 100), curve(im).clip(1e-12, 1 - 1e-12)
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


def log_axis(ax: Any) -> None:
    """A logarithmic x axis with plain numbers."""
    from matplotlib import ticker

    ax.set_xscale("log")
    low, high = ax.get_xlim()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 6 * low else (1, 1.5, 2, 3, 4, 6, 8)
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
