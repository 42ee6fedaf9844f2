"""Curves as one CSV table."""

from collections.abc import Mapping

import pandas as pd

from fragilis.curves.curve import Curve


def curve_table(curves: Mapping[str, Curve]) -> str:
    frames = []
    for name, curve in curves.items():
        labels = {"curve": as_text(name), "measure": as_text(curve.measure or "")}
        frames.append(curve.to_frame().assign(**labels, unit=curve.unit))
    return pd.concat(frames).to_csv(index=False, float_format="%.10g", lineterminator="\n")


def as_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
