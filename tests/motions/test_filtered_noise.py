from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, signal

import dense
import fragilis as fg
from fragilis.motions import crossings

MODEL = fg.FilteredNoise(
    envelope=(1.0, 0.3, 1.2, 2.0, 5.0),
    omega=(40.0, 10.0),
    zeta=0.3,
    duration=12.0,
    dt=0.01,
    corner=0,
)


def error_from_dense(model):
    noise = np.random.default_rng(1).standard_normal(round(model.duration / model.dt) + 1)
    return np.abs(model.record(noise=noise).acc - dense.motion(model, noise)).max()


@pytest.mark.parametrize("zeta", [0.02, 0.1, 0.4, 0.95])
@pytest.mark.parametrize("omega", [(60.0, 5.0), (3.0, 90.0), (25.0, 25.0)])
def test_matches_the_dense_sum(instruction_set, zeta, omega):
    assert error_from_dense(replace(MODEL, zeta=zeta, omega=omega)) < 1e-6


def test_matches_the_dense_sum_past_the_longest_stretch():
    assert error_from_dense(replace(MODEL, omega=(20.0, 21.0), dt=0.004)) < 1e-6


@given(st.floats(0.02, 0.95), st.floats(1, 250), st.floats(1, 250), st.floats(0.01, 6))
def test_any_filter_matches_the_dense_sum(zeta, w0, wn, duration):
    assert error_from_dense(replace(MODEL, zeta=zeta, omega=(w0, wn), duration=duration)) < 1e-6


def test_the_high_pass_is_critically_damped_and_stops_drift():
    model = replace(MODEL, duration=40.0)
    raw, filtered = model.record(seed=1), replace(model, corner=0.2).record(seed=1)
    wc = 2 * np.pi * 0.2
    exact = signal.lsim(([1, 0, 0], [1, 2 * wc, wc**2]), raw.acc, raw.time)[1]
    np.testing.assert_allclose(filtered.acc, exact, atol=2e-3 * np.abs(exact).max())
    velocity = integrate.cumulative_trapezoid(filtered.acc, dx=0.01, initial=0)
    displacement = integrate.cumulative_trapezoid(velocity, dx=0.01)
    assert abs(displacement[-1]) < 1e-5 * np.abs(displacement).max()


@pytest.mark.parametrize("zeta", [0.1, 0.7])
def test_expected_counts_match_the_dense_weights_and_a_long_motion(zeta):
    s = dense.weights((40.0, 40.0), zeta, 6.0, 0.01)
    rate = crossings.up_crossing_rate(40.0, zeta, 0.01)
    assert rate == pytest.approx(np.arccos(s[-1] @ s[-2]) / (2 * np.pi))
    long = replace(MODEL, envelope=(1, 0, 1, 0, 0), omega=(40, 40), zeta=zeta, duration=5000)
    acc = long.record(seed=2).acc
    assert crossings.up_crossings(acc).mean() == pytest.approx(rate, rel=0.02)
    expected = crossings.inner_extrema_rate(40.0, zeta, 0.01)
    assert crossings.inner_extrema(acc).mean() == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"zeta": 30}, "write 0.3"),
        ({"dt": 0}, "dt must be positive"),
        ({"omega": (400, 10)}, "below pi / dt"),
        ({"envelope": (1, 1, 1, 5, 2)}, "t2 must be at least 5"),
        ({"duration": 1e9}, "duration / dt"),
    ],
)
def test_bad_parameters_are_named(change, message):
    with pytest.raises(fg.InputError, match=message):
        replace(MODEL, **change)


def test_noise_of_the_wrong_length_is_refused():
    with pytest.raises(fg.InputError, match="1201 values"):
        MODEL.record(noise=np.ones(1200))
