"""How a curve is drawn."""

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
