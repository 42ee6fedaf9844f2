"""Tests of a fitted model."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from fragilis._checks import Floats
from fragilis.fit.censored import Censored


@dataclass(frozen=True)
class Test:
    """The p-value is NaN when the data are too few for the test."""

    name: str
    statistic: float
    p_value: float

    @property
    def rejected(self) -> bool:
        """At the 5% level."""
        return bool(self.p_value < 0.05)

    def __str__(self) -> str:
        if np.isnan(self.p_value):
            return f"too few data for {self.name}"
        verdict = "rejected" if self.rejected else "not rejected"
        return f"{verdict} by {self.name} (p = {self.p_value:.2g})"


def tail_test(x: Floats, counts: Floats, theta: Floats, link: str, dispersion: float) -> Test:
    """Stukel (1988): would bending either tail help? `counts` is (intensities, states)."""
    eta = theta[:-1] + theta[-1] * x[:, None]
    bends = np.stack([eta.clip(0, 4) ** 2, eta.clip(-4, 0) ** 2], axis=-1)
    return score_test("Stukel's test", x, counts, theta, link, bends, dispersion)


def score_test(
    name: str,
    x: Floats,
    counts: Floats,
    theta: Floats,
    link: str,
    extra: Floats,
    dispersion: float = 1.0,
) -> Test:
    """Rao's test of adding `extra`, (intensities, cuts, terms), to each cut's linear predictor."""
    cuts = theta.size - 1
    terms = np.concatenate([np.tile(x[:, None, None], (1, cuts, 1)), extra], axis=-1)
    without_extra = np.append(theta, np.zeros(extra.shape[-1]))
    (p,), (gradients,) = Censored.of_every_state(terms, link).probabilities(without_extra[None])
    p = p.clip(1e-12)
    totals = np.repeat(counts.sum(axis=1), cuts + 1)
    # The statistic is what a regression of Pearson's residuals on these columns explains.
    columns = (gradients * np.sqrt(totals / p)).T
    residuals = (counts.ravel() - totals * p) / np.sqrt(totals * p)
    explained, rank = _explained(columns, residuals)
    null, null_rank = _explained(columns[:, : theta.size], residuals)
    statistic = max(explained - null, 0) / dispersion
    p_value = float(chdtrc(rank - null_rank, statistic)) if rank > null_rank else np.nan
    return Test(name, statistic, p_value)


def normality_test(residuals: Floats) -> Test:
    from scipy import stats

    if residuals.size < 4:
        return Test("the Shapiro-Wilk test", np.nan, np.nan)
    if residuals.size > 5000:  # past the range of Shapiro and Wilk's p-value
        return Test("D'Agostino's test", *map(float, stats.normaltest(residuals)))
    return Test("the Shapiro-Wilk test", *map(float, stats.shapiro(residuals)))


def _explained(columns: Floats, residuals: Floats) -> tuple[float, int]:
    columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    coefficients, _, rank, _ = np.linalg.lstsq(columns, residuals, rcond=1e-7)
    return float(np.sum((columns @ coefficients) ** 2)), int(rank)
