"""Active learning with a support-vector machine (Sainct, Feau, Martinez and Garnier, 2020)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fragilis import _checks as check
from fragilis._checks import Bools, Ints
from fragilis.errors import unused
from fragilis.fit.clusters import Clusters
from fragilis.learners.batches import diverse
from fragilis.learners.boundary import BoundaryDesign
from fragilis.learners.candidates import PROXY, Candidates
from fragilis.learners.design import Design, Estimate
from fragilis.learners.learner import Learner
from fragilis.learners.models.scaling import Scaling

if TYPE_CHECKING:
    from fragilis.learners.models.classifier import Margin

_MODEL_PARAMETERS = ("a1", "a2", "a3", "t1", "t2", "w0", "wn", "zeta")
_SPECTRAL_ORDINATES = ("psa(0.1)", "psa(0.3)", "psa(1)")


@dataclass(frozen=True, kw_only=True)
class SVM(Learner):
    """Simulates the member nearest the classifier's boundary, again and again.

    Parameters
    ----------
    kernel : {"linear", "rbf"}
        The Gaussian kernel classifies well after many runs, but its probabilities are poorer.
    features : 4, 13 or list of str
        4: the proxy's peak L, PGA, PGV and the filter's first frequency. 13: all eight parameters
        of the generator, PGA, PGV, PGD, energy and L. Without a proxy, Sa at 0.1, 0.3 and 1 s
        stands for L; without a generator, mean frequency, duration and CAV stand for its
        parameters. A table's numeric columns are all used unless some are named.
    C : float
        The cost of a misclassified run. The default suits features that leave scatter; if they
        decide the outcome, it blurs the step by some 5%, and 10 is better.
    clusters : int
        How many points the curve has.
    """

    kernel: str = "linear"
    features: int | Sequence[str] = 4
    C: float = 0.3
    clusters: int = 20

    name = "svm"

    def __post_init__(self) -> None:
        check.choice("kernel", self.kernel, ["linear", "rbf"])
        check.positive("C", self.C)
        check.settle(self, clusters=check.count("clusters", self.clusters, 2, 1000))
        if isinstance(self.features, list | tuple) and self.features:
            check.settle(self, features=tuple(self.features))
        else:
            check.choice("features, unless a list of names,", self.features, [4, 13])

    def _design(self, candidates: Candidates, thresholds: list[float] | None, seed: int) -> Design:
        return SVMDesign(self, candidates, thresholds, seed)

    def _feature_names(self, candidates: Candidates) -> list[str]:
        if isinstance(self.features, Sequence):
            return list(self.features)
        if candidates.is_table:
            if self.features == 13:
                unused("features=13", "a table's features are its numeric columns")
            return candidates.columns()
        response = (PROXY,) if candidates.proxy else _SPECTRAL_ORDINATES
        generated = "w0" in candidates.parameters
        if self.features == 4:
            names = [*response, "pga", "pgv", "w0" if generated else "mean_frequency"]
        else:
            shape = _MODEL_PARAMETERS if generated else ("mean_frequency", "d5_95", "cav")
            names = [*shape, "pga", "pgv", "pgd", "energy", *response]
        return list(dict.fromkeys([*names, candidates.im]))


class SVMDesign(BoundaryDesign):
    def __init__(
        self, learner: SVM, candidates: Candidates, thresholds: list[float] | None, seed: int
    ) -> None:
        names = learner._feature_names(candidates)
        super().__init__(learner, candidates, thresholds, seed, candidates.table(names))
        self._options = learner
        self._eligible = self._within_window()
        self._scaling = Scaling.fit(self._table[names], self._eligible)
        self._points = self._scaling(self._table)

    def _within_window(self) -> Bools:
        """The paper's Y <= L <= 6Y, stretched for a threshold above its 2Y."""
        exposed, limit = self._eligible, self._candidates.elastic_limit
        if limit is None or PROXY not in self._table:
            return exposed
        window = exposed & (
            self._table[PROXY].to_numpy() <= max(6 * limit, 3 * self._thresholds[-1])
        )
        return window if window.sum() >= exposed.sum() / 2 else exposed

    def _near_boundary(self, threshold: float, n: int) -> list[int]:
        free = np.flatnonzero(self._eligible & ~self._taken)
        distance = np.abs(self._train(*self._labelled(threshold))(self._points)[free])
        return free[diverse(self._points, free, distance, n)].tolist()

    def _train(self, indices: Ints, failed: Bools) -> "Margin":
        from fragilis.learners.models.classifier import Margin

        return Margin.train(self._points[indices], failed, self._options.kernel, self._options.C)

    def _estimate(self, threshold: float) -> Estimate:
        from fragilis.learners.models.classifier import Classifier

        indices, failed = self._labelled(threshold)
        margin, runs = self._train(indices, failed), self._points[indices]
        model = Classifier.calibrate(
            self._scaling, margin, runs, failed, self._safe_below(threshold)
        )
        found = {"weights": self._weights(threshold)} if self._options.kernel == "linear" else {}
        return replace(self._estimate_from(model, threshold), diagnostics=found)

    def _weights(self, threshold: float) -> pd.DataFrame:
        """The linear classifier's weights against the number of simulations."""
        indices, failed = self._labelled(threshold)
        first = int(np.argmax(failed != failed[0])) + 1
        sizes = np.unique(np.geomspace(first, failed.size, 12).round().astype(int))
        weights = [self._train(indices[:size], failed[:size]).weights for size in sizes]
        return pd.DataFrame(weights, pd.Index(sizes, name="simulations"), self._scaling.names)

    @cached_property
    def _clusters(self) -> Clusters:
        return self._candidates.clusters(self._im, self._options.clusters)
