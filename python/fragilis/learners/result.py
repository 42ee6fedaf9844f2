"""What a study gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fragilis import _checks as check
from fragilis import units
from fragilis._checks import Floats
from fragilis._protected import protected
from fragilis.curves.curve import Curve
from fragilis.curves.notebook import curves_html
from fragilis.errors import FragilisWarning, InputError
from fragilis.fit.clusters import Clusters
from fragilis.learners.candidates import PROXY
from fragilis.learners.pool_curves import MemberModel, pool_curve
from fragilis.motions.intensity import measures
from fragilis.motions.pool import Pool
from fragilis.risk.hazard import Hazard


@protected
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """Curves, the runs behind them, and what is needed to repeat the study.

    Attributes
    ----------
    curves : dict
        A curve for each threshold; the key is None when the simulator gave labels.
    simulations : DataFrame
        A row for each run, in the order asked: index in the pool, im, demand and status.
    features : DataFrame
        What the learner knew of each member of the pool.
    diagnostics : dict
        The method's own findings, by threshold.
    error_bounds : dict
        If runs ended in an error: by threshold, the curves had they all survived and all failed.
    provenance : dict
        Versions, and hashes of the inputs.
    convergence : dict
        From `learn`, by threshold: the estimate at one intensity as simulations were added.
    hazard : Hazard or None
        The study's, if it had one. Its report then gives the annual rate.
    """

    method: str
    options: dict[str, Any]
    seed: int
    im: str
    curves: dict[float | None, Curve]
    simulations: pd.DataFrame
    features: pd.DataFrame
    member_probabilities: Floats
    models: dict[float | None, MemberModel]
    diagnostics: dict[float | None, dict[str, Any]]
    pool: Pool | None
    warnings: tuple[FragilisWarning, ...] = ()
    error_bounds: dict[float | None, tuple[Curve | None, Curve | None]] = field(
        default_factory=dict
    )
    provenance: dict[str, str] = field(default_factory=dict)
    hazard: Hazard | None = None
    convergence: dict[float | None, pd.DataFrame] = field(default_factory=dict)

    @property
    def curve(self) -> Curve:
        """The curve, when there is one threshold."""
        return self.curves[self._key(None)]

    @property
    def probabilities(self) -> Floats:
        """Failure probability of every member of the pool; a column each for several thresholds."""
        values = self.member_probabilities
        return values[:, 0] if len(self.curves) == 1 else values

    def scores(self, threshold: float | None = None) -> Floats:
        """The learner's score of every member; failure is likelier where it is high."""
        return self._model(threshold).scores(self.features)

    def curve_on(
        self, measure: str, threshold: float | None = None, *, clusters: int | None = None
    ) -> Curve:
        """The same runs as a curve on another measure, on a feature, or on "score".

        A list of records, or a table, offers only its features. The curve's points are groups of
        members by rank, or else `clusters` groups by k-means.
        """
        model, unit = self._model(threshold), None
        if measure == "score":
            values = model.scores(self.features)
        elif self.pool is None or measure in self.features:
            values = self.features[check.choice("measure", measure, self.features)].to_numpy()
        else:
            values = measures(self.pool, [measure]).to_numpy()[:, 0]
        main = self.curves[self._key(threshold)]
        if measure == self.im:
            unit = main.unit
        elif not self._of_a_table:
            unit = units.measure_unit(measure)
        groups = Clusters.graded(values) if clusters is None else Clusters.of(values, clusters)
        errors = model.predict(self.features)[1]
        return pool_curve(
            groups, self._of(threshold), errors, unit=unit, measure=measure, warnings=main.warnings
        )

    def rank_measures(self, threshold: float | None = None) -> pd.DataFrame:
        """The features, best first, by the share of the variance of failure that each `explains`.

        At 1 the curve on that measure is a step, and at 0 it is flat.
        """
        self._model(threshold)
        p, explained = self._of(threshold), {}
        for name, values in self.features.items():
            groups = Clusters.graded(values.to_numpy())
            between = np.average((groups.means(p) - p.mean()) ** 2, weights=groups.counts)
            explained[name] = between / (p.mean() * (1 - p.mean()))
        table = pd.DataFrame({"explains": explained}).rename_axis("measure")
        return table.sort_values("explains", ascending=False)

    def summary(self, level: float = 0.95) -> str:
        """The study and each of its curves, as printable text."""
        parts = [repr(self)]
        for threshold, curve in self.curves.items():
            heading = "" if threshold is None else f"Demand above {threshold:g}. "
            parts.append(heading + curve.summary(level))
            if self.models:
                best = self.rank_measures(threshold)["explains"]
                best = best if self._of_a_table else best.drop(PROXY, errors="ignore")
                parts[-1] += (
                    f"\nThe best measure is {best.index[0]}. It explains {best.iloc[0]:.0%} of "
                    f"the variance of failure, and {self.im} {best[self.im]:.0%}."
                )
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return (
            f"<Result of {self.method!r}: {len(self.simulations)} simulations from a pool of "
            f"{len(self.features):,}, seed {self.seed}>"
        )

    def _repr_html_(self) -> str:
        return curves_html(self, repr(self).strip("<>"))

    def _key(self, threshold: float | None) -> float | None:
        if threshold is not None:
            return check.choice("threshold", threshold, self.curves)
        if len(self.curves) > 1:
            raise InputError(f"There are several thresholds; name one of {list(self.curves)}.")
        return next(iter(self.curves))

    @property
    def _of_a_table(self) -> bool:
        return self.provenance["pool"].startswith("table")

    def _of(self, threshold: float | None) -> Floats:
        return self.member_probabilities[:, list(self.curves).index(self._key(threshold))]

    def _model(self, threshold: float | None) -> MemberModel:
        if not self.models:
            raise InputError(f"The method {self.method!r} knows the pool only by {self.im}.")
        return self.models[self._key(threshold)]
