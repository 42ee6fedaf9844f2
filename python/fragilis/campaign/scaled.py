"""What analyses of scaled records share: the runs, and their result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fragilis import units
from fragilis._checks import Floats
from fragilis._protected import protected
from fragilis._versions import versions
from fragilis.campaign.outcome import Job, beside, statuses
from fragilis.campaign.runner import Campaign
from fragilis.curves.convergence import SHARES, convergence
from fragilis.curves.curve import Curve, axis_label, displayed
from fragilis.curves.drawing import axes
from fragilis.curves.error_bounds import Bounds, either_way, error_warning
from fragilis.curves.notebook import curves_html
from fragilis.errors import FragilisWarning, InputError, warn
from fragilis.fit.fitted import Fit
from fragilis.motions.intensity import measures
from fragilis.motions.pool import Motions, as_sequence, fingerprint
from fragilis.risk.hazard import Hazard

_POWERS = {"energy": 2, "arias": 2, "d5_75": 0, "d5_95": 0, "mean_frequency": 0}


@protected
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ScaledResult:
    """The fit from an incremental dynamic or multiple-stripe analysis, and the runs behind it.

    Attributes
    ----------
    simulations : DataFrame
        A row for each run: the record's index and name, scale, im, demand, status and message.
    table : DataFrame
        What was fitted: each record's capacity, or each stripe's count.
    error_bounds : dict
        If runs ended in an error: by threshold, the fits had they all survived and all failed.
    convergence : dict
        By threshold: the estimate at one intensity as records were added.
    """

    method: str
    threshold: float
    fit: Fit
    simulations: pd.DataFrame
    table: pd.DataFrame
    error_bounds: dict[float, Bounds]
    warnings: tuple[FragilisWarning, ...]
    provenance: dict[str, str]
    convergence: dict[float, pd.DataFrame]
    hazard: Hazard | None = None

    @property
    def curve(self) -> Curve:
        return self.fit

    @property
    def curves(self) -> dict[float, Curve]:
        return {self.threshold: self.fit}

    def plot(self, ax: Any = None) -> Any:
        """Each record's intensity against its demand. A flat line to the edge is a collapse."""
        ax, shown = axes(ax), displayed(self.fit)
        runs = self.simulations.query("status != 'error'").sort_values("im")
        edge = max(runs["demand"][np.isfinite(runs["demand"])].quantile(0.98), 1.5 * self.threshold)
        for _, one in runs.groupby("index"):
            demand, im = (np.append(0, one[name]) for name in ("demand", "im"))
            ax.plot(
                demand.clip(max=1e3 * edge),
                im * shown.per_data_unit,
                ".-",
                color="C0",
                lw=0.6,
                ms=3,
                alpha=0.5,
            )
        ax.axvline(self.threshold, color="0.3", ls="--", lw=1)
        ax.set(xlabel="Demand", ylabel=axis_label(shown), xlim=(0, edge), ylim=(0, None))
        return ax

    def __repr__(self) -> str:
        return f"<Result of {self.method!r}: {len(self.simulations)} simulations, {self.fit!r}>"

    def _repr_html_(self) -> str:
        return curves_html(self, repr(self).strip("<>"))


class ScaledRecords:
    """Records that can be brought to any level of one measure."""

    def __init__(self, records: Motions, im: str, threads: int | None = None) -> None:
        self.records = as_sequence(records)
        self.intensities = measures(self.records, [im], threads=threads).to_numpy()[:, 0]
        self.labels: dict[str, Any] = {
            "unit": units.measure_unit(im),
            "measure": units.canonical_measure(im),
        }
        self.fingerprint = fingerprint(self.records)
        self._power = _POWERS.get(self.labels["measure"], 1)
        if self._power == 0:
            raise InputError(f"Scaling a record does not change its {im}. Choose another measure.")
        if self.labels["measure"] in ("cav5", "cav_std"):
            raise InputError(f"{im} does not grow in proportion to a record. Scale by another.")
        if (still := np.flatnonzero(self.intensities == 0)).size:
            raise InputError(f"Record {still[0]} has a {im} of zero, and cannot be scaled.")
        self._rows: list[tuple[Job, float, float]] = []

    def scale(self, index: Any, level: float) -> Any:
        return (level / self.intensities[index]) ** (1 / self._power)

    def job(self, index: int, level: float, variables: dict[str, float] | None = None) -> Job:
        return Job.of(self.records, index, self.scale(index, level), variables)

    def run(
        self, campaign: Campaign, runs: Sequence[tuple[int, float]], advance: Callable[[int], None]
    ) -> Floats:
        jobs = [self.job(index, level) for index, level in runs]
        demands = campaign.run(jobs, advance)
        self._rows += zip(jobs, (level for _, level in runs), demands, strict=True)
        return demands

    def result(
        self,
        method: str,
        campaign: Campaign,
        threshold: float,
        estimate: Callable[[pd.DataFrame], tuple[Fit, pd.DataFrame]],
    ) -> ScaledResult:
        """`estimate` fits a table of runs, whose `failed` is missing for an error."""
        runs = pd.DataFrame(
            [
                (j.index, self.records[j.index].name, j.scale, im, demand)
                for j, im, demand in self._rows
            ],
            columns=["index", "record", "scale", "im", "demand"],
        )
        errors = runs["demand"].isna()
        runs["status"] = statuses(runs["demand"].to_numpy())
        runs["failed"] = (runs["demand"] > threshold).astype("boolean").mask(errors)
        fit, table = estimate(runs)
        by_record = runs.sort_values("index", kind="stable")
        sizes = [int((runs["index"] < share * len(self.records)).sum()) for share in SHARES]
        settling = convergence(fit, len(runs), sizes, lambda n: estimate(by_record[:n])[0])
        bounds, doubts = {}, []
        if errors.any():
            bounds[threshold] = either_way(
                lambda failed: estimate(runs.fillna({"failed": failed}))[0]
            )
            doubts = [error_warning(campaign.error_note(), [(fit, bounds[threshold])])]
        return ScaledResult(
            method=method,
            threshold=threshold,
            fit=fit,
            simulations=runs.pipe(
                beside, campaign.details([job.key for job, *_ in self._rows]), "demand"
            ),
            table=table,
            error_bounds=bounds,
            convergence={threshold: settling},
            warnings=fit.warnings + warn(doubts),
            provenance={"records": self.fingerprint, **campaign.provenance(), **versions()},
        )
