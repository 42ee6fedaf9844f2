"""Judging a learner when every member's outcome is known, with the papers' own figures."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fragilis import _checks as check
from fragilis._checks import Bools, Floats
from fragilis.errors import InputError
from fragilis.fit.clusters import Clusters
from fragilis.learners.models.scaling import Scaling

__all__ = ["baselines", "entropy", "l2_distance", "loss_metrics", "prbp", "roc"]


def l2_distance(
    probabilities: ArrayLike, failed: ArrayLike, by: ArrayLike, clusters: int = 20
) -> float:
    """Root mean square gap between estimate and truth, over k-means clusters of `by`."""
    estimate, truth = check.vector("probabilities", probabilities), check.vector("failed", failed)
    groups = _clusters(by, clusters, probabilities=estimate, failed=truth)
    return float(np.sqrt(np.average(groups.means(estimate - truth) ** 2, weights=groups.counts)))


def entropy(probabilities: ArrayLike, by: ArrayLike, clusters: int = 20) -> float:
    """Mean of -p ln p over k-means clusters of `by`. The steeper the curve, the smaller it is."""
    from scipy.special import entr

    estimate = check.vector("probabilities", probabilities)
    groups = _clusters(by, clusters, probabilities=estimate)
    return float(np.average(entr(groups.means(estimate)), weights=groups.counts))


def prbp(scores: ArrayLike, failed: ArrayLike) -> float:
    """Precision-recall breakeven: with N failures, their share of the N highest scores."""
    values, truth = _scored(scores, failed)
    return float(truth[np.argsort(-values, kind="stable")[: truth.sum()]].mean())


def roc(scores: ArrayLike, failed: ArrayLike) -> tuple[Floats, Floats, float]:
    """False-positive rates, true-positive rates, and the area under them."""
    from sklearn.metrics import auc, roc_curve

    values, truth = _scored(scores, failed)
    false, true, _ = roc_curve(truth, values)
    return false, true, float(auc(false, true))


def baselines(features: pd.DataFrame, failed: ArrayLike, seed: int | None = None) -> pd.DataFrame:
    """Scores to set a learner against: PGA alone, L alone, and a network given every label."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    _, truth = _scored(features.iloc[:, 0], failed)
    points = Scaling.fit(features, np.ones(truth.size, bool))(features)
    layers = (26, 40) if points.shape[1] <= 4 else (50, 64)
    network = MLPClassifier(layers, max_iter=40, random_state=check.seed(seed) % 2**32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopped early, against overfitting
        network.fit(points, truth)
    single = features[[name for name in ("pga", "L") if name in features]]
    return single.assign(network=network.predict_proba(points)[:, 1])


def loss_metrics(losses: ArrayLike, baseline: ArrayLike, floor: float) -> dict[str, float]:
    """Gauchy's three figures, from replicated losses of a method and of random sampling.

    `floor` is the loss of the true curve, E[p (1 - p)].
    """
    ours, random = check.vector("losses", losses), check.vector("baseline", baseline)
    return {
        "relative deviation": float(ours.std() / ours.mean()),
        "relative bias": float(abs(floor - ours.mean()) / check.positive("floor", floor)),
        "efficiency": float(random.var() / ours.var()),
    }


def _clusters(by: ArrayLike, count: int, **others: Floats) -> Clusters:
    values = check.vector("by", by)
    check.same_length(by=values, **others)
    return Clusters.of(values, count)


def _scored(scores: ArrayLike, failed: ArrayLike) -> tuple[Floats, Bools]:
    values, truth = check.vector("scores", scores), check.vector("failed", failed)
    check.same_length(scores=values, failed=truth)
    check.each("failed", truth, np.isin(truth, [0, 1]), "must be True or False")
    if truth.all() or not truth.any():
        raise InputError("A score can be judged only on both failures and survivals.")
    return values, truth == 1
