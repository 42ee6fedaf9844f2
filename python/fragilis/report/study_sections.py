"""The sections of a learned result: its runs, what the method found, and its motions."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fragilis import units
from fragilis.campaign.scaled import ScaledResult
from fragilis.curves.drawing import axes, literal
from fragilis.learners.result import Result
from fragilis.motions.fidelity import TOLERANCES
from fragilis.report.parts import Figure, Section


def sections(result: Result | ScaledResult) -> list[Section]:
    if isinstance(result, ScaledResult):
        figure = Figure.draw("Each record's demand as it is scaled up.", result.plot)
        facts = {"Method": result.method, "Runs": _tally(result.simulations)}
        return [Section("Simulations", [figure], facts=facts), *_errors(result)]
    found = [_runs(result), *_errors(result)]
    if result.pool is not None and result.pool.fidelity is not None:
        caption = "Median, 15th and 85th percentiles of the 5% response spectra."
        found.append(
            Section("Motions", [Figure.draw(caption, partial(_plot_spectra, result.pool.fidelity))])
        )
    return found


def _tally(runs: pd.DataFrame) -> str:
    return (
        f"{len(runs)} "
        f"({', '.join(f'{n} {status}' for status, n in runs['status'].value_counts().items())})"
    )


def _errors(result: Any) -> list[Section]:
    def plot(ax: Any) -> None:
        for i, (key, bounds) in enumerate(result.error_bounds.items()):
            frame = result.curves[key]._shown().to_frame()
            axes(ax).plot(frame["im"], frame["probability"], color=f"C{i}")
            for bound, style, label in zip(
                bounds, (":", "--"), ("all survived", "all failed"), strict=True
            ):
                if bound:
                    shifted = bound._shown()._probability(frame["im"].to_numpy())
                    ax.plot(frame["im"], shifted, style, color=f"C{i}", label=None if i else label)
            ax.set(
                xlabel=literal(result.curves[key]._shown()._axis_label()),
                ylabel="Probability of failure",
            )
        if ax.get_legend_handles_labels()[0]:
            ax.legend()

    if not result.error_bounds:
        return []
    errors = result.simulations.query("status == 'error'").set_index("index")[["message"]]
    figure = Figure.draw("The curve, had the runs that ended in an error all gone one way.", plot)
    return [
        Section(
            "Errors",
            [figure],
            [(f"The first {min(len(errors), 30)} of {len(errors)}", errors.head(30))],
        )
    ]


def _runs(result: Result) -> Section:
    figures = [Figure.draw("Every run of the simulator.", partial(_plot_runs, result))]
    for threshold, found in result.diagnostics.items():
        if "weights" in found:
            where = "" if len(result.curves) == 1 else f", for demand above {threshold:g}"
            caption = f"Weights of the standardised features as runs were added{where}."
            figures.append(Figure.draw(caption, partial(_plot_weights, found["weights"]), (7, 3)))
    facts = {
        "Method": result.method,
        "Options": ", ".join(f"{name} = {value}" for name, value in result.options.items())
        or "none",
        "Runs": _tally(result.simulations),
        "Pool": f"{len(result.features):,} members"
        + (f", seed {result.pool.seed}" if result.pool else ""),
        "Seed": str(result.seed),
    }
    return Section("Simulations", figures, facts=facts)


def _plot_runs(result: Result, ax: Any) -> None:
    curve, runs = next(iter(result.curves.values())), result.simulations
    shown = curve._shown()
    im = runs["im"] * (units.factor(curve.unit, shown.unit) if curve.unit and shown.unit else 1)
    ok = runs["status"] == "ok"
    dots = axes(ax).scatter(
        im[ok], runs["demand"][ok], 16, c=runs.index[ok] + 1, vmin=1, vmax=len(runs)
    )
    ax.figure.colorbar(dots, label="Order of the run")
    for status, marker in {"collapse": "r^", "error": "kx"}.items():
        if (rows := runs["status"] == status).any():
            edge = np.full(rows.sum(), 0.97 if status == "collapse" else 0.03)
            ax.plot(im[rows], edge, marker, label=status, transform=ax.get_xaxis_transform())
    for i, threshold in enumerate(t for t in result.curves if t is not None):
        ax.axhline(threshold, color="0.3", ls="--", lw=1, label=None if i else "threshold")
    ax.set(xlabel=literal(shown._axis_label()), ylabel="Demand")
    if ax.get_legend_handles_labels()[0]:
        ax.legend()


def _plot_weights(weights: pd.DataFrame, ax: Any) -> None:
    for name, column in weights.items():
        axes(ax).plot(column, label=literal(name))
    ax.set(xlabel="Simulations", ylabel="Weight")
    ax.legend(ncols=min(weights.shape[1], 5), fontsize="small")


def _plot_spectra(fidelity: pd.DataFrame, ax: Any) -> None:
    spectra = fidelity[fidelity["measure"].str.startswith("psa")]
    periods = [float(name[4:-1]) for name in spectra["measure"]]
    for side, color in {"records": "k", "pool": "C0"}.items():
        for percentile in TOLERANCES:
            style = {"label": side} if percentile == 50 else {"ls": "--", "lw": 1}
            axes(ax).loglog(
                periods, spectra[f"{side}_{percentile}"] / units.G, color=color, **style
            )
    ax.set(xlabel="Period (s)", ylabel="Pseudo-acceleration (g)")
    ax.legend()
