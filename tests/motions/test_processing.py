import numpy as np
import pytest

import fragilis as fg

T = np.arange(6000) * 0.005


def tone(hertz, time=T):
    return np.sin(2 * np.pi * hertz * time) * np.sin(np.pi * time / 30) ** 2


def test_resampling_keeps_what_fits_and_drops_what_would_alias():
    coarse = fg.Record(tone(3) + tone(70), 0.005).resampled(0.01)
    np.testing.assert_allclose(coarse.acc, tone(3, coarse.time), atol=3e-3)


def test_a_filter_keeps_its_band_in_phase():
    filtered = fg.Record(tone(0.1) + tone(4) + tone(60), 0.005).filtered(0.8, 20)
    pad = (len(filtered) - T.size) // 2
    np.testing.assert_allclose(filtered.acc[pad:-pad], tone(4), atol=2e-3)
    with pytest.raises(fg.InputError, match="low below high"):
        filtered.filtered(5, 1)


def test_a_baseline_drift_is_removed():
    corrected = fg.Record(tone(4) + 0.02 - 0.001 * T, 0.005).baseline_corrected()
    np.testing.assert_allclose(corrected.acc, tone(4), atol=1e-5)


def test_rotd_of_a_polarised_motion(records):
    x, periods = records[0], [0.1, 1.0]
    along = fg.response_spectrum(x, periods)[0]
    pair = x.scaled(np.cos(np.pi / 6)), x.scaled(np.sin(np.pi / 6))
    np.testing.assert_allclose(fg.rotd_spectrum(*pair, periods), along / np.sqrt(2))
    np.testing.assert_allclose(fg.rotd_spectrum(*pair, periods, percentile=100), along)
