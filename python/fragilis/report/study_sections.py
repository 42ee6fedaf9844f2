"""The sections of a learned result: its runs, what the method found, and its motions."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fragilis import units
from fragilis.campaign.scaled import ScaledResult
from fragilis.curves.curve import axis_label, displayed, evaluate
from fragilis.curves.drawing import axes, literal
from fragilis.curves.family import named_curves
from fragilis.learners.candidates import PROXY
from fragilis.learners.result import Result
from fragilis.learners.uncertain.result import Reliability
from fragilis.motions.fidelity import TOLERANCES
from fragilis.report.parts import Figure, Section


def sections(result: Result | ScaledResult | Reliability) -> list[Section]:
    if isinstance(result, ScaledResult):
        figure = Figure.draw("Each record's demand as it is scaled up.", result.plot)
        facts = {"Method": result.method, "Runs": _tally(result.simulations)}
        return [
            Section("Simulations", [figure], facts=facts),
            *_convergence(result),
            *_errors(result),
        ]
    if isinstance(result, Reliability):
        return [_runs(result), *_errors(result)]
    found = [_runs(result), *_convergence(result), *_errors(result), *_measures(result)]
    if result.pool is None:
        return found
    caption = "Median, 15th and 85th percentiles of the 5% response spectra."
    plot = partial(_plot_spectra, result.pool.fidelity)
    return (
        [*found, Section("Motions", [Figure.draw(caption, plot)])]
        if result.pool.fidelity is not None
        else found
    )


def _convergence(result: Result | ScaledResult) -> list[Section]:
    def plot(ax: Any) -> None:
        for key, table in result.convergence.items():
            curve, p = result.curves[key], table["probability"]  # type: ignore[index]
            label = (
                f"{axis_label(curve)} = "
                f"{table['im'].iloc[0] * units.display_factor(curve.unit):.3g}"
            )
            label += f", demand above {key:g}" if len(result.curves) > 1 else ""
            bars = [(p - table["low"]).clip(0), (table["high"] - p).clip(0)]
            axes(ax).errorbar(table.index, p, bars, marker="o", capsize=3, label=literal(label))
        ax.set(xlabel="Simulations", ylabel="Probability of failure", xlim=(0, None))
        ax.legend()

    caption = "The estimate and its 95% band from the first runs, near the middle of the curve."
    return [Section("Convergence", [Figure.draw(caption, plot, (7, 2.8))])] * bool(
        result.convergence
    )


def _measures(result: Result) -> list[Section]:
    if not result.models:
        return []
    names = named_curves(result)
    shares = pd.concat(
        {
            name: result.rank_measures(key)["explains"]
            for name, key in zip(names, result.curves, strict=True)
        },
        axis=1,
    )
    shown = shares.loc[list(dict.fromkeys([*shares.mean(axis=1).nlargest(5).index, result.im]))]
    caption = "The share of the variance of failure that a measure explains alone, best first"
    shown = shown.rename(index={} if result._of_a_table else {PROXY: "the proxy's response"})
    return [Section("Measures", tables=[(caption, shown.map("{:.0%}".format))])]


def _tally(runs: pd.DataFrame) -> str:
    return (
        f"{len(runs)} "
        f"({', '.join(f'{n} {status}' for status, n in runs['status'].value_counts().items())})"
    )


def _errors(result: Any) -> list[Section]:
    def plot(ax: Any) -> None:
        for i, (key, bounds) in enumerate(result.error_bounds.items()):
            frame = displayed(result.curves[key]).to_frame()
            axes(ax).plot(frame["im"], frame["probability"], color=f"C{i}")
            for bound, style, label in zip(
                bounds, (":", "--"), ("all survived", "all failed"), strict=True
            ):
                if bound:
                    shifted = evaluate(displayed(bound), frame["im"].to_numpy())
                    ax.plot(frame["im"], shifted, style, color=f"C{i}", label=None if i else label)
            ax.set(
                xlabel=literal(axis_label(result.curves[key])),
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


def _runs(result: Any) -> Section:
    figures, tables = [Figure.draw("Runs of the simulator.", partial(_plot_runs, result))], []
    facts = {
        "Method": result.method,
        "Options": ", ".join(
            f"{name} = {value}" for name, value in result.options.items() if value is not None
        )
        or "the defaults",
        "Runs": _tally(result.simulations),
        "Seed": str(result.seed),
    }
    if isinstance(result, Result):
        facts["Pool"] = f"{len(result.features):,} members" + (
            f", seed {result.pool.seed}" if result.pool else ""
        )
    for threshold, found in getattr(result, "diagnostics", {}).items():
        where = "" if len(result.curves) == 1 else f", for demand above {threshold:g}"
        if "weights" in found:
            caption = f"Weights of the standardised features as runs were added{where}."
            figures.append(Figure.draw(caption, partial(_plot_weights, found["weights"]), (7, 3)))
        if "loss" in found:
            facts[f"Squared loss{where}"] = "{:.3g} (95% interval {:.3g} to {:.3g})".format(
                *found["loss"]
            )
            caption = f"The 95% region of median and beta{where}."
            figures.append(
                Figure.draw(caption, partial(_plot_region, result.curves[threshold]), (7, 3))
            )
        if found.get("test"):
            facts[f"Convergence{where}"] = str(found["test"])
        if "clusters" in found:
            table = found["clusters"].rename(columns=lambda name: name.replace("_", " "))
            tables.append(
                (
                    f"Clusters, in {result.curves[threshold].unit or 'its own unit'}{where}",
                    table.map("{:.4g}".format),
                )
            )
    return Section("Simulations", figures, tables, facts)


def _plot_region(curve: Any, ax: Any) -> None:
    shown = displayed(curve)
    axes(ax).fill(
        *shown.region().clip(0, [20 * shown.median, 20 * shown.beta], axis=1).to_numpy().T,
        alpha=0.2,
    )
    ax.plot(shown.median, shown.beta, "o")
    ax.set(xlabel=literal(f"Median, {axis_label(shown)}"), ylabel="Beta")


def _plot_runs(result: Any, ax: Any) -> None:
    curve, runs = next(iter(result.curves.values())), result.simulations
    total, runs = len(runs), runs[:: 1 + len(runs) // 2000]
    shown = displayed(curve)
    im = runs["im"] * units.display_factor(curve.unit)
    ok = runs["status"] == "ok"
    dots = axes(ax).scatter(
        im[ok], runs["demand"][ok], 16, c=runs.index[ok] + 1, vmin=1, vmax=total
    )
    ax.figure.colorbar(dots, label="Order of the run")
    for status, marker in {"collapse": "r^", "error": "kx"}.items():
        if (rows := runs["status"] == status).any():
            edge = np.full(rows.sum(), 0.97 if status == "collapse" else 0.03)
            ax.plot(im[rows], edge, marker, label=status, transform=ax.get_xaxis_transform())
    for i, threshold in enumerate(t for t in result.curves if t is not None):
        ax.axhline(threshold, color="0.3", ls="--", lw=1, label=None if i else "threshold")
    ax.set(xlabel=literal(axis_label(shown)), ylabel="Demand")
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
