import numpy as np
import pytest
from scipy import stats

import fragilis as fg


def test_agrees_with_scipy(instruction_set):
    rng = np.random.default_rng(1)
    table = np.column_stack(
        [
            rng.lognormal(-5, 1, 1001),
            rng.gamma(2, 300, 1001),
            rng.beta(9, 1, 1001),
            1 / rng.normal(10, 1, 1001),
        ]
    )
    transformed, powers = fg.boxcox(table)
    for column, ours, power in zip(table.T, transformed.T, powers, strict=True):
        assert power == pytest.approx(stats.boxcox(column)[1], abs=1e-5)
        np.testing.assert_allclose(ours, stats.boxcox(column, power), rtol=1e-12)


@pytest.mark.parametrize("power", [0.0, 1e-12, -2.0])
def test_a_given_power(power):
    x = np.array([1e-3, 0.5, 1.0, 70.0, 1e6])
    transformed, same = fg.boxcox(x, power)
    assert same == power
    np.testing.assert_allclose(transformed, stats.boxcox(x, power), rtol=1e-13)


@pytest.mark.parametrize(
    ("x", "message"), [([1, 0], "positive"), ([2, 2], "constant"), ([], "shape")]
)
def test_bad_values_are_named(x, message):
    with pytest.raises(fg.InputError, match=message):
        fg.boxcox(x)
