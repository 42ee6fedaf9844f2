"""From the failure probability of each member to the curve of the pool, and its draws."""

from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from fragilis._checks import Floats
from fragilis.curves.tabulated import Tabulated
from fragilis.fit.clusters import Clusters

_DRAWS = 1000


class MemberModel(Protocol):
    """Tells the members of a pool apart by more than their intensity."""

    def scores(self, table: pd.DataFrame) -> Floats: ...

    def predict(self, table: pd.DataFrame) -> tuple[Floats, Floats]:
        """Probabilities, and (members, k): how each moves with k independent unit errors."""


def pool_curve(
    clusters: Clusters, probabilities: Floats, errors: Floats, **labels: Any
) -> Tabulated:
    """The mean probability in each cluster. Its band is for what running every member would give.

    The model's errors act on the probit of that mean, by the delta method. The chance that is left
    in the members' own outcomes is then added as a beta variate of the same variance.
    """
    rng = np.random.default_rng(0)
    mean = clusters.means(probabilities)
    variances = probabilities * (1 - probabilities)
    inside = mean.clip(1e-12, 1 - 1e-12)
    z = ndtri(inside)
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    half = rng.standard_normal((_DRAWS // 2, errors.shape[1]))
    shifts = np.vstack([half, -half]) @ clusters.means(errors, variances > 0).T
    drawn = ndtr(z + shifts / density).clip(1e-15, 1 - 1e-15)
    variance = clusters.means(variances)
    effective_members = clusters.counts * inside * (1 - inside) / np.maximum(variance, 1e-30)
    weight = (effective_members - 1).clip(1e-3, 1e12)
    return Tabulated(
        im=clusters.centres,
        probability=mean,
        samples=np.where(variance > 1e-12, rng.beta(weight * drawn, weight * (1 - drawn)), mean),
        span=clusters.span,
        counts=clusters.counts,
        method="Learned curve",
        **labels,
    )


def with_outcomes(predicted: Floats, index: ArrayLike, demand: ArrayLike, limit: float) -> Floats:
    """A member that has been run is known to fail or not, unless its run was an error."""
    index, demand = np.asarray(index), np.asarray(demand)
    known = predicted.copy()
    known[index[~np.isnan(demand)]] = demand[~np.isnan(demand)] > limit
    return known


def in_order(by_threshold: list[Floats]) -> Floats:
    """Each threshold has its own model. Sorting their answers keeps the curves from crossing."""
    return -np.sort(-np.array(by_threshold), axis=0)
