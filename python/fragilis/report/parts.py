"""What a page is made of."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fragilis.curves.drawing import svg_url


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
        return cls(caption, svg_url(plot, size, panels))


@dataclass(frozen=True)
class Section:
    """Shown in this order. Tables hold text, and their index is the first column."""

    title: str
    figures: list[Figure] = field(default_factory=list)
    tables: list[tuple[str, pd.DataFrame]] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
