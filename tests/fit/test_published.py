"""Other people's answers on other people's data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fragilis as fg
from fragilis.errors import SparseDataWarning

pytestmark = pytest.mark.filterwarnings("ignore::fragilis.errors.FitWarning")


@pytest.fixture
def table(data):
    return lambda name: pd.read_csv(data / "fits" / f"{name}.csv")


def test_bakers_stripes(table):
    im, n, k = table("baker_stripes").to_numpy().T
    fit = fg.fit_lognormal(im, k, n)
    assert (fit.median, fit.beta, fit.loglik) == pytest.approx(
        (1.07611579, 0.42923720, -10.79770466), rel=1e-6
    )
    at_his_guess = np.array([[-np.log(0.8) / 0.5, 1 / 0.5]])
    assert fit.data.loglik(at_his_guess)[0] == pytest.approx(-39.43350597, abs=1e-7)


def test_bakers_ida(table):
    capacity = table("baker_ida")["im_collapse"]
    moments, likelihood = fg.fit_ida(capacity, method="moments"), fg.fit_ida(capacity)
    censored = fg.fit_ida(capacity.clip(upper=1.3), capacity > 1.3)
    found = moments.median, moments.beta, likelihood.beta, censored.median, censored.beta
    assert found == pytest.approx((1.069226, 0.408075, 0.402523, 1.058222, 0.382139), abs=1e-6)


def test_wood_frames(table):
    stripes = table("wood_frame_stripes")
    for column, theirs in zip(
        stripes.columns[1:], table("wood_frame_author_fits").itertuples(), strict=True
    ):
        fit = fg.fit_lognormal(stripes.iloc[:, 0], stripes[column], 45)
        assert (fit.median, fit.beta) == pytest.approx((theirs.theta, theirs.beta), rel=1e-4)


def test_laquila(table):
    survey = table("laquila_survey")
    fits = fg.fit_damage_states(survey["sa03_g"], survey["ds"], groups=survey["class"])
    for name, theirs in table("laquila_author_fits").set_index("class").iterrows():
        ours = [fits[name].beta, *(curve.median for curve in fits[name].values())]
        np.testing.assert_allclose(ours, theirs, rtol=0.003)


def test_samoa(table):
    brick = table("samoa_survey").query("`Building class` == 1")
    depth, state = brick["Flow Depth (m)"], brick["Damage State(DS)"]
    with pytest.raises(fg.InputError, match="drop_zeros"):
        fg.fit_damage_states(depth, state)
    with pytest.warns(SparseDataWarning, match="4 row"):
        fits = fg.fit_damage_states(depth, state, drop_zeros=True)
    medians = np.array([curve.median for curve in fits.values()])
    assert fits.beta == pytest.approx(0.384084, rel=1e-4)
    np.testing.assert_allclose(
        medians, [0.303153, 0.459502, 1.263955, 1.879937, 2.489442], rtol=1e-4
    )
    published = table("samoa_published").query("`class` == 'brick'")
    assert (np.abs(np.log(medians / published["median_m"])) < published["epistemic"]).all()


def test_spectors_grades_from_statsmodels():
    from statsmodels.api import Probit, datasets

    rows = datasets.spector.load().data
    theirs = Probit(rows["GRADE"], np.vander(np.log(rows["GPA"]), 2, True)).fit(disp=False)
    fit, (a, b) = fg.fit_lognormal(rows["GPA"], rows["GRADE"]), theirs.params
    assert (fit.median, fit.beta) == pytest.approx((np.exp(-a / b), 1 / b), rel=1e-7)
    assert (fit.loglik, fit.aic, fit.bic) == pytest.approx((theirs.llf, theirs.aic, theirs.bic))


def test_wood_frames_from_pyfragility(optional):
    peer = optional("pyFragility")
    rows = pd.read_csv(peer.datasets.__path__[0] + "/msa_wood_frame.csv")
    im, failures = rows.iloc[:, 0].to_numpy(), rows.iloc[:, 3].to_numpy()
    theirs, fit = (
        peer.fit_msa(im, failures, np.full(im.size, 45)),
        fg.fit_lognormal(im, failures, 45),
    )
    np.testing.assert_allclose([fit.median, fit.beta], theirs.params, rtol=1e-5)
    for ours, cov in [("wald", "mle"), ("sandwich", "sandwich")]:
        np.testing.assert_allclose(
            fit.with_intervals(ours).covariance, theirs.covariance(cov), rtol=2e-3
        )
    profile = peer.inference.profile_likelihood_interval(theirs, 1)
    assert fit.interval("beta", method="profile") == pytest.approx(profile, rel=1e-3)


def test_heart_transplant_survival_from_statsmodels():
    from statsmodels.api import datasets

    rows = datasets.heart.load().data
    alive = rows["censors"] == 0
    beta, _, median = stats.lognorm.fit(
        stats.CensoredData.right_censored(rows["survival"], alive), floc=0
    )
    fit = fg.fit_ida(rows["survival"], alive)
    assert (fit.median, fit.beta) == pytest.approx((median, beta), rel=1e-3)
