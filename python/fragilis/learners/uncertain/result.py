"""What `reliability` gives."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from fragilis._protected import protected
from fragilis.curves.curve import Curve
from fragilis.curves.notebook import curves_html
from fragilis.errors import FragilisWarning
from fragilis.risk.hazard import Hazard


@protected
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Reliability:
    """A curve for each threshold, through its probabilities at the levels.

    Attributes
    ----------
    simulations : DataFrame
        A row for each run: the record's index, im, the variables, demand and status.
    error_bounds : dict
        If runs ended in an error: by threshold, the curves had they all survived and all failed.
    """

    method: str
    options: dict[str, Any]
    seed: int
    curves: dict[float, Curve]
    simulations: pd.DataFrame
    error_bounds: dict[float, tuple[Curve | None, Curve | None]]
    warnings: tuple[FragilisWarning, ...]
    provenance: dict[str, str]
    hazard: Hazard | None = None

    def to_frame(self) -> pd.DataFrame:
        """Probabilities of failure: a row for each level and a column for each threshold."""
        columns = {
            key: c.to_frame().set_index("im")["probability"] for key, c in self.curves.items()
        }
        return pd.DataFrame(columns).rename_axis(index="level", columns="threshold")

    def __repr__(self) -> str:
        return (
            f"<Result of {self.method!r}: {len(self.simulations):,} simulations, seed {self.seed}>"
        )

    def _repr_html_(self) -> str:
        return curves_html(self, repr(self).strip("<>"))
