import numpy as np
import pytest
from scipy import stats

import dense
from fragilis import _core


def test_the_reference_philox_gives_the_published_answer():
    assert dense.philox((0, 0, 0, 0), (0, 0)) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)


@pytest.mark.parametrize(("seed", "index"), [(0, 0), (2**64 - 1, 5), (12345, 2**40 + 3)])
def test_streams_are_philox_and_box_muller(instruction_set, seed, index):
    uniforms = []
    for pair in range(150):
        counter = (pair, 7, index % 2**32, index >> 32)
        a, b, c, d = dense.philox(counter, (seed % 2**32, seed >> 32))
        uniforms += [(((high << 32 | low) >> 12) + 0.5) / 2**52 for high, low in [(a, b), (c, d)]]
    assert _core.uniforms(seed, [index], 7, 299)[0].tolist() == uniforms[:299]

    first, second = np.reshape(uniforms, (-1, 2)).T
    points = np.sqrt(-2 * np.log(first)) * np.exp(2j * np.pi * second)
    np.testing.assert_allclose(
        _core.normals(seed, [index], 7, 300)[0], points.view(float), atol=1e-14
    )


def test_normals_are_normal_and_streams_independent():
    draws = _core.normals(1, np.arange(20), 0, 20_000)
    assert stats.kstest(draws.ravel(), "norm").pvalue > 1e-3
    assert np.abs(np.corrcoef(draws) - np.eye(20)).max() < 5 / np.sqrt(20_000)
