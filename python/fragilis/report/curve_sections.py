"""The sections that any curve has."""

from typing import Any

from fragilis.curves.curve import Curve
from fragilis.report.parts import Figure, Section

_CURVES_IN_A_FIGURE = 6


def curves(named: dict[str, Curve], reference: Curve | None) -> Section:
    summaries = {name: curve._shown().summary() for name, curve in named.items()}
    several = len(named) > 1
    return Section(
        "Fragility",
        figures=[
            _figure({name: named[name] for name in page}, reference) for page in _pages(list(named))
        ],
        tables=[
            (f"{name}: {s.title}" if several else s.title, s.readable())
            for name, s in summaries.items()
        ],
        facts={
            f"{key} ({name})"
            if several and len({s.facts.get(key) for s in summaries.values()}) > 1
            else key: fact
            for name, summary in summaries.items()
            for key, fact in summary.facts.items()
        },
    )


def _pages(names: list[str]) -> list[list[str]]:
    """One figure for each group, such as a building class."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(name.rpartition(", ")[0], []).append(name)
    size = _CURVES_IN_A_FIGURE
    return [group[i : i + size] for group in groups.values() for i in range(0, len(group), size)]


def _figure(named: dict[str, Curve], reference: Curve | None) -> Figure:
    caption = "Probability of failure, with its 95% band."
    if any(curve._points() is not None for curve in named.values()):
        caption += " Dots are observed fractions."
    return Figure.draw(caption, lambda ax: plot_curves(ax, named, reference))


def plot_curves(ax: Any, named: dict[str, Curve], reference: Curve | None) -> None:
    for name, curve in named.items():
        curve.plot(ax, label=name if len(named) > 1 or reference else None)
    if reference is not None:
        truth = reference._shown().to_frame()
        ax.plot(truth["im"], truth["probability"], "k.--", lw=1, label="every motion simulated")
        ax.legend(loc="lower right")
