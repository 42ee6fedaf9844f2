import numpy as np
import pandas as pd
import pytest

from fragilis.learners import metrics


def test_worked_examples():
    by, failed, estimate = [1, 1, 1, 9], [0, 0, 1, 1], [0.5, 0.5, 0.5, 0.8]
    assert metrics.l2_distance(estimate, failed, by) == pytest.approx(np.sqrt((3 / 36 + 0.04) / 4))
    assert metrics.entropy(estimate, by) == pytest.approx(
        -(1.5 * np.log(0.5) + 0.8 * np.log(0.8)) / 4
    )
    assert metrics.prbp([1, 3, 2, 4], failed) == 0.5
    assert metrics.roc([1, 3, 2, 4], failed)[2] == 0.75


def test_the_network_finds_what_one_measure_cannot():
    features = pd.DataFrame(
        np.random.default_rng(1).lognormal(size=(3000, 2)), columns=["pga", "L"]
    )
    failed = features["pga"] * features["L"] > 2
    found = metrics.baselines(features, failed, seed=1).apply(metrics.prbp, failed=failed)
    assert found["network"] > 0.95 > 0.75 > found[["pga", "L"]].max()
