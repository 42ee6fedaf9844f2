"""A tabulated curve where it has no data, held against the lognormal that made the data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fragilis as fg
from fragilis.errors import ExtrapolationWarning, quiet

TRUTH = fg.Lognormal(1.0, 0.45, unit="g", measure="pga")
LABELS = {"unit": "g", "measure": "pga"}
LEVELS = np.geomspace(0.01, 30, 25)
HAZARD = fg.Hazard(LEVELS, 1e-4 * LEVELS**-2.5, **LABELS)


def stripes(levels, method="kmeans", trials=4000):
    failures = np.rint(trials * TRUTH(levels))
    return fg.fit_nonparametric(levels, failures, trials, method=method, **LABELS)


def learned(method):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"pga": rng.uniform(0.7, 1.4, 3000), "luck": rng.lognormal(0, 0.45, 3000)})
    table["record"] = np.arange(3000) % 20
    return fg.learn(
        table, lambda row: row["pga"] * row["luck"], 1.0, "pga", 600, 1, method=method, unit="g",
        batch=100,
    ).curve  # fmt: skip


def surface_slice():
    rng = np.random.default_rng(1)
    inputs = pd.DataFrame({"pga": rng.uniform(0.7, 1.4, 8000)})
    failed = rng.random(8000) < TRUTH(inputs["pga"])
    return fg.fit_surface(inputs, failed, 1, log=["pga"], units={"pga": "g"}).curve("pga")


MIDDLE = np.geomspace(0.7, 1.4, 8)
CURVES = {
    **{m: lambda m=m: stripes(MIDDLE, m) for m in ("kmeans", "kernel", "isotonic")},
    "auto": lambda: learned("auto"),
    "svm": lambda: learned("svm"),
    "pma": lambda: learned(fg.learners.PMA(estimator="equal_count", clusters=4)),
    "surface": surface_slice,
}


@pytest.mark.parametrize("name", CURVES)
def test_a_curve_of_the_middle_falls_to_zero_and_rises_to_one(name):
    at = np.array([0.2, 0.35, 0.5, 2.0, 3.0])
    with quiet():
        curve = CURVES[name]()
        low, high = curve.band(at)
        assert (curve(0), curve.band(0)) == (0, (0, 0))
        assert curve(0.01) < 1e-6 < 0.999 < curve(30)
        assert ((low <= TRUTH(at)) & (TRUTH(at) <= high)).all()
        assert (np.diff(high[:3] / curve(at[:3])) < 0).all()  # wider the further out
        assert curve(curve.quantile(0.01)) == pytest.approx(0.01)
        early, late = curve.interval(0.01)
        assert early < TRUTH.quantile(0.01) < late
    with pytest.warns(ExtrapolationWarning, match="extrapolated"):
        curve.quantile(0.01)
    with pytest.warns(ExtrapolationWarning, match="of the rate comes from outside"):
        rate = fg.annual_rate(curve, HAZARD)
    assert rate.low < fg.annual_rate(TRUTH, HAZARD).value < rate.high
    assert "1% capacity" in curve.summary().facts["Extrapolated"]


def test_lognormal_data_are_continued_as_that_lognormal():
    with quiet():
        at = np.array([0.25, 0.5, 2.0])
        np.testing.assert_allclose(stripes(MIDDLE)(at), TRUTH(at), rtol=0.02)


@pytest.mark.parametrize("fit", [lambda: stripes(MIDDLE), lambda: fg.fit_lognormal(
    MIDDLE, np.rint(4000 * TRUTH(MIDDLE)), 4000, **LABELS).to("m/s2")])  # fmt: skip
def test_a_rate_says_its_extrapolated_share(fit):
    """Under a power law, by parts: the rate from below x is a normal probability less P(x) H(x)."""
    k, beta = 2.5, 0.45

    def below(x):
        whole = np.exp((k * beta) ** 2 / 2)
        return stats.norm.cdf(np.log(x) / beta + k * beta) - TRUTH(x) * x**-k / whole

    with quiet():
        rate = fg.annual_rate(fit(), HAZARD)
    assert rate.extrapolated == pytest.approx(below(0.7) + 1 - below(1.4), abs=0.01)
    assert "extrapolated" in repr(rate)
    assert fg.annual_rate(TRUTH, HAZARD).extrapolated == 0


@pytest.mark.parametrize("method", ["kmeans", "isotonic", "kernel"])
def test_between_far_levels_the_band_opens(method):
    curve, at = stripes(np.array([0.2, 0.6, 1.8, 5.4]), method), np.array([0.4, 0.8, 1.0, 1.4])
    np.testing.assert_allclose(
        curve(at[1:]), TRUTH(at[1:]), atol=0.005 if method != "kernel" else 0.08
    )
    low, high = curve.band(at)
    assert ((low < TRUTH(at)) & (TRUTH(at) < high)).all()
    assert np.ptp(curve.band(1.0)) > 5 * np.ptp(curve.band(0.6))
    assert (np.diff(curve.draws(np.geomspace(0.6, 1.8), seed=1)) >= 0).all()


def test_a_step_between_two_levels_could_be_anywhere():
    curve = fg.fit_nonparametric([0.3, 1, 3, 9], [0, 0, 5000, 5000], 5000)
    low, high = curve.interval("median")
    assert 1 < low < 1.3 and 2.3 < high < 3


def test_a_gap_in_a_pool_gets_no_point_and_counts_as_extrapolated():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"pga": np.r_[rng.uniform(0.15, 0.4, 700), rng.uniform(1.6, 3, 800)]})
    table["luck"] = rng.lognormal(0, 0.45, 1500)
    with quiet():
        result = fg.learn(
            table, lambda r: r["pga"] * r["luck"], 1.0, "pga", 80, 1, unit="g", batch=8
        )
        low, high = result.curve.band([0.7, 1.0, 1.3])
    assert not ((result.curve.im > 0.4) & (result.curve.im < 1.6)).any()
    assert ((low < TRUTH([0.7, 1.0, 1.3])) & (TRUTH([0.7, 1.0, 1.3]) < high)).all()
    with pytest.warns(ExtrapolationWarning, match="far-apart"):
        assert fg.annual_rate(result.curve, HAZARD).extrapolated > 0.6


def test_a_falling_curve_has_no_known_ends():
    rng = np.random.default_rng(1)
    inputs = pd.DataFrame({"strength": rng.uniform(1, 2, 4000)})
    curve = fg.fit_surface(inputs, rng.logistic(size=4000) > 2 * inputs["strength"] - 3, 1)
    with quiet():
        curve = curve.curve("strength")
        assert curve(0.1) == curve(1.0) > 0.6
        assert np.ptp(curve.band(3.0)) > 0.9


@pytest.mark.parametrize("unnamed", ["curve", "hazard"])
def test_an_assumed_measure_is_named(unnamed):
    curve = fg.Lognormal(1, 0.4, unit="g") if unnamed == "curve" else TRUTH
    hazard = fg.Hazard(HAZARD.im, HAZARD.rate, unit="g") if unnamed == "hazard" else HAZARD
    with pytest.warns(fg.FragilisWarning, match=f"The {unnamed} does not name its measure"):
        assert fg.annual_rate(curve, hazard).warnings
