"""From the failure probability of each member to the curve of the pool, and its band."""

from typing import Any, Protocol

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from fragilis._checks import Floats
from fragilis.curves.curve import Curve
from fragilis.curves.tabulated import Tabulated
from fragilis.errors import FragilisWarning, SparseDataWarning, warn
from fragilis.fit.clusters import Clusters
from fragilis.learners.models.ranks import density

_DRAWS = 1000
_NOISY = 0.2  # the width of the pool's own 95% interval that deserves a warning


class MemberModel(Protocol):
    """Tells the members of a pool apart by more than their intensity."""

    def scores(self, table: pd.DataFrame) -> Floats: ...

    def predict(self, table: pd.DataFrame) -> tuple[Floats, Floats]:
        """Probabilities, and (members, k): how each moves with k independent unit errors."""


def pool_curve(
    clusters: Clusters, probabilities: Floats, errors: Floats, **labels: Any
) -> Tabulated:
    """The mean probability in each cluster. Its band is for what running every member would give.

    The model's errors act on the probit of that mean. The chance that is left in the members' own
    outcomes is then added as a beta variate.
    """
    rng, mean = np.random.default_rng(0), clusters.means(probabilities)
    doubt = probabilities * (1 - probabilities)
    shifts = clusters.means(errors, doubt > 0)
    inside = mean.clip(1e-12, 1 - 1e-12)
    z, half = ndtri(inside), rng.standard_normal((_DRAWS // 2, errors.shape[1]))
    drawn = ndtr(z + np.vstack([half, -half]) @ shifts.T / density(z)).clip(1e-15, 1 - 1e-15)
    chance = clusters.means(doubt)
    members = clusters.counts * inside * (1 - inside) / np.maximum(chance, 1e-30)
    weight = (members - 1).clip(1e-3, 1e12)
    samples = np.where(chance > 1e-12, rng.beta(weight * drawn, weight * (1 - drawn)), mean)
    return Tabulated(
        im=clusters.centres,
        probability=mean,
        samples=samples,
        span=clusters.span,
        counts=clusters.counts,
        method="Learned curve",
        **labels,
    )


def rising(probability: Floats) -> Floats:
    """Weights that average over the points from 0.05 to 0.95, or else take the nearest one."""
    distance = np.abs(probability - 0.5)
    chosen = distance <= max(0.45, distance.min())
    return chosen / chosen.sum()


def band_width(curve: Curve) -> float:
    """The mean width of the 95% band where the curve rises."""
    frame = curve.to_frame()
    return float(rising(frame["probability"].to_numpy()) @ (frame["high"] - frame["low"]))


def small_pool(curve: Tabulated) -> tuple[FragilisWarning, ...]:
    """The band stops at the pool, so say when the pool is itself a poor sample."""
    p = curve.probability
    noise = rising(p) @ (3.92 * np.sqrt(p * (1 - p) / curve.counts))
    if noise <= _NOISY:
        return ()
    message = (
        f"The band is for these {curve.counts.sum():,.0f} members. Another pool of that size could "
        f"move the curve by a further ±{noise / 2:.2f}. Use a larger pool."
    )
    return warn([SparseDataWarning(message)])
