"""The sections that any curve has."""

from typing import Any

from fragilis import units
from fragilis.curves.curve import Curve, displayed, plot_data
from fragilis.curves.family import grouped_curves, plot_curves, summaries
from fragilis.fit.fitted import Fit
from fragilis.learners.result import Result
from fragilis.report.parts import Figure, Section


def sections(result: Any, reference: Curve | None) -> list[Section]:
    """One for each group, such as a building class."""
    groups = grouped_curves(result)
    parts = [result] if "" in groups else result.values()
    return [
        _section(name, part, groups[name], reference)
        for name, part in zip(groups, parts, strict=True)
    ]


def _section(group: str, source: Any, curves: dict[str, Curve], reference: Curve | None) -> Section:
    figures, found = [_figure(source, curves, reference)], summaries(source, in_g=True)
    if isinstance(source, Fit):
        caption = "A lognormal is straight on the left. On the right, 95% should lie in the shade."
        figures.append(Figure.draw(caption, source.plot_diagnostics, (7, 2.8), panels=2))
    return Section(
        f"Fragility of {group}" if group else "Fragility",
        figures,
        tables=[
            (f"{name}: {s.title}" if name else s.title, s.readable()) for name, s in found.items()
        ],
        facts={
            f"{key} ({name})" if len(found) > 1 else key: fact
            for name, s in found.items()
            for key, fact in s.facts.items()
        },
    )


def _figure(source: Any, named: dict[str, Curve], reference: Curve | None) -> Figure:
    caption = "Probability of failure, with its 95% band."
    dots = any(plot_data(curve)[1] is not None for curve in named.values())
    marks = not dots and isinstance(source, Result) and "failed" in source.simulations
    caption += " Dots are observed fractions." * dots
    caption += " Ticks are the runs: failures above and survivals below." * marks
    return Figure.draw(
        caption, lambda ax: plot(ax, named, source.simulations if marks else None, reference)
    )


def plot(ax: Any, named: dict[str, Curve], runs: Any, reference: Curve | None) -> None:
    plot_curves(ax, named)
    if runs is not None:
        (curve,), runs = named.values(), runs.dropna(subset="failed")
        ax.plot(
            runs["im"] * units.display_factor(curve.unit),
            runs["failed"].astype(float),
            "|",
            color="0.3",
        )
    if reference is not None:
        truth = displayed(reference).to_frame()
        ax.lines[0].set_label(f"from {len(runs)} simulations")
        ax.plot(truth["im"], truth["probability"], "k.--", lw=1, label="from every motion")
        ax.legend(loc="center right")
