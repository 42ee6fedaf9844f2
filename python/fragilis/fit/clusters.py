"""Groups of similar intensity, by k-means."""

from dataclasses import dataclass

import numpy as np

from fragilis import _checks as check
from fragilis._checks import Floats, Ints


@dataclass(frozen=True, eq=False)
class Clusters:
    """Clusters of values on a line, numbered in rising order."""

    labels: Ints
    centres: Floats
    counts: Floats
    span: tuple[float, float]

    @classmethod
    def of(cls, values: Floats, count: int, weights: Floats | None = None) -> "Clusters":
        """At most `count` clusters; the same whatever the order or the unit of the values."""
        weights = np.ones(values.size) if weights is None else weights
        distinct, inverse = np.unique(values, return_inverse=True)
        labels = inverse
        if distinct.size > check.count("clusters", count, 2, 1000):
            from sklearn.cluster import KMeans

            scaled = ((distinct - distinct[0]) / np.ptp(distinct))[:, None]
            means = KMeans(count, n_init=1, random_state=0)
            found = means.fit_predict(scaled, sample_weight=np.bincount(inverse, weights))
            labels = np.append(0, np.cumsum(np.diff(found) != 0))[inverse]
        counts = np.bincount(labels, weights).astype(float)
        centres = np.bincount(labels, weights * values) / counts
        return cls(labels, centres, counts, (float(distinct[0]), float(distinct[-1])))

    def means(self, values: Floats) -> Floats:
        """Each cluster's sum of `values` over its count."""
        return np.bincount(self.labels, values, self.counts.size) / self.counts
