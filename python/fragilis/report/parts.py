"""What a page is made of."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Figure:
    caption: str
    source: str  # a data URL

    @classmethod
    def draw(
        cls,
        caption: str,
        plot: Callable[[Any], Any],
        size: tuple[float, float] = (7.0, 3.8),
        panels: int = 1,
    ) -> "Figure":
        """Drawn without pyplot, so no window opens and the user's figures are left alone."""
        from matplotlib.figure import Figure as Canvas

        canvas, buffer = Canvas(size, layout="constrained"), io.BytesIO()
        plot(canvas.subplots(1, panels))
        canvas.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
        return cls(
            caption, "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
        )


@dataclass(frozen=True)
class Section:
    """Shown in this order. Tables hold text, and their index is the first column."""

    title: str
    figures: list[Figure] = field(default_factory=list)
    tables: list[tuple[str, pd.DataFrame]] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
