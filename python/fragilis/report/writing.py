"""A report on disk."""

from typing import Any

from fragilis._files import PathLike, write_text
from fragilis.report.page import render
from fragilis.report.risk_section import rates_of
from fragilis.risk.hazard import Hazard


def write_report(
    result: Any, path: PathLike, *, title: str = "Fragility report", hazard: Hazard | None = None
) -> None:
    """Write one HTML page that needs no network and prints well.

    Parameters
    ----------
    result : a result, a surface, a curve, or a list or dict of curves
    path : str or Path
    title : str
    hazard : Hazard, optional
        Adds the annual rate. By default the study's own, if it had one.
    """
    write_text(path, render(result, title, rates=rates_of(result, hazard)))
