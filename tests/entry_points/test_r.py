"""The rpy2 bridge, and our fits against R's through it."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fragilis as fg
from fragilis.errors import SimulationWarning

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

RNG = np.random.default_rng(1)
IM = RNG.lognormal(0, 0.6, 300)
TABLE = pd.DataFrame(
    {"im": IM, "state": np.digitize(IM * RNG.lognormal(0, 0.4, 300), [0.6, 1, 1.8])}
)


@pytest.fixture(scope="module")
def r(optional):
    """Evaluates R code, in which TABLE is `d`."""
    optional("rpy2")
    table, rinterface = fg.r.to_r(TABLE), optional("rpy2.rinterface")
    rinterface.globalenv["d"] = table
    return lambda code: fg.r.from_r(rinterface.evalr(code))


@pytest.mark.parametrize("link", ["probit", "logit", "cloglog"])
def test_glm(r, link):
    theirs = r(
        f"fitted(glm(state > 1 ~ log(im), binomial('{link}'), d, epsilon = 1e-14)) |> unname()"
    )
    np.testing.assert_allclose(
        fg.fit_lognormal(IM, TABLE["state"] > 1, link=link)(IM), theirs, atol=1e-7
    )


def test_polr(r):
    theirs = r(
        "fitted(MASS::polr(factor(state) ~ log(im), d, method = 'probit', control = "
        "list(reltol = 1e-14)))"
    )
    np.testing.assert_allclose(
        fg.fit_damage_states(IM, TABLE["state"]).probabilities(IM), theirs, atol=1e-5
    )


def test_survreg(r):
    theirs = r(
        "m <- survival::survreg(survival::Surv(pmin(im, 1.5), im <= 1.5) ~ 1, d, dist = "
        "'lognormal');"
        "unname(c(exp(coef(m)), m$scale, logLik(m)))"
    )
    fit = fg.fit_ida(IM.clip(max=1.5), IM > 1.5)
    np.testing.assert_allclose([fit.median, fit.beta, fit.loglik], theirs, rtol=1e-6)


def test_boxcox(r):
    theirs = r(
        "with(MASS::boxcox(im + 1 ~ 1, data = d, lambda = seq(-3, 1, 1e-3), plotit = "
        "FALSE), x[which.max(y)])"
    )
    assert fg.boxcox(IM + 1)[1] == pytest.approx(theirs, abs=1e-3)


def test_menarche(r):
    rows = r("MASS::menarche")
    fit = fg.fit_lognormal(rows["Age"], rows["Menarche"], rows["Total"])
    assert (fit.median, fit.beta) == pytest.approx((12.96595058, 0.08427213), rel=1e-6)


def test_factors_and_missing_values(r):
    table = r(
        "data.frame(f = factor(c('b', NA, 'a')), l = c(TRUE, NA, FALSE), i = c(1L, NA, "
        "3L), s = c('é', NA, ''))"
    )
    assert table.isna().all(axis=1).tolist() == [False, True, False]
    assert table.iloc[0].tolist() == ["b", 1, 1, "é"]


def test_integers_stay_integers(r):
    table = r("data.frame(n = c(4L, 100000L), gap = c(4L, NA), x = c(4, 5))")
    assert table.dtypes.astype(str).tolist() == ["int64", "Int64", "float64"]
    assert repr(r("list(4L, 4)")) == "[4, 4.0]"


def test_a_users_table_is_the_same_in_an_rds_file(r, tmp_path):
    table = pd.DataFrame(
        {
            "index": [0, 5, 7],
            "source": [10.0, 20.0, np.nan],
            "note": ["a", None, "None"],
            "grade": pd.Categorical(["low", None, "high"], ["low", "high"], ordered=True),
        }
    )
    fg.r.save_rds(table, tmp_path / "a.rds")
    assert r(
        f"identical(readRDS('{tmp_path}/a.rds'), data.frame(index = c(0L, 5L, 7L), "
        "source = c(10, 20, NaN), note = c('a', NA, 'None'), "
        "grade = ordered(c('low', NA, 'high'), c('low', 'high'))))"
    )
    pd.testing.assert_frame_equal(fg.r.read_rds(tmp_path / "a.rds"), table)


def test_keys_long_integers_and_mixed_lists_keep_their_values(r):
    def there_and_back(value):
        return fg.r.from_r(fg.r.to_r(value))

    assert list(there_and_back({0: 1, 0.5: 2, None: 3})) == ["0", "0.5", "failure"]
    assert list(there_and_back({0.0: 1})) == ["0"]
    assert there_and_back(2**63 + 1) == "9223372036854775809"
    assert there_and_back(["a", 1.5]) == ["a", 1.5]


def test_dates_become_text_and_durations_are_refused(r):
    assert r("as.Date(c('2020-02-29', NA))") == ["2020-02-29", None]
    assert r("as.POSIXct('2011-03-11 14:46:18', 'Etc/GMT-9')") == "2011-03-11T05:46:18+00:00"
    with pytest.raises(fg.InputError, match="unit"):
        r("as.difftime(2, units = 'mins')")
    with pytest.raises(fg.InputError, match="more than once"):
        r("c(a = 1, a = 2)")


def test_rds_files_hold_results_and_long_tables(r, tmp_path):
    fit, long = (
        fg.fit_ida(IM, unit="g"),
        pd.DataFrame({"x": np.arange(1e6), "flag": np.arange(10**6) % 3 == 0}),
    )
    fg.r.save_rds({"fit": fit, "table": long}, tmp_path / "a.rds")
    assert r(f"class(readRDS('{tmp_path}/a.rds')$fit)") == [
        "fragilis_fit",
        "fragilis_curve",
        "fragilis_object",
    ]
    back = fg.r.read_rds(tmp_path / "a.rds")
    assert back["fit"].summary() == fit.summary()
    pd.testing.assert_frame_equal(back["table"], long)


MODEL = """peak <- function(record, gain = 1) {
  if (length(record$acc) %% 6 == 0) stop("singular")
  list(peak = gain * max(abs(record$acc)), both = range(record$acc))
}
"""


def test_an_r_script_is_a_simulator_in_process_and_in_a_study(r, pool, tmp_path):
    (tmp_path / "model.R").write_text(MODEL)
    (tmp_path / "study.toml").write_text(
        '[motions]\nsize = 3000\n[simulator]\nr = "model.R:peak"\n[analysis]\nmethod = "svm"\n'
        'im = "pga"\ndemand = "peak"\nthreshold = 3\nbudget = 24\nseed = 1\n'
    )
    simulator = fg.r.simulator(f"{tmp_path}/model.R:peak")
    with pytest.warns(SimulationWarning):
        direct = fg.learn(
            pool, simulator, 3, "pga", 24, 1, method="svm", demand="peak", ledger=tmp_path / "l"
        )
    with pytest.warns(SimulationWarning):
        studied = fg.run_study(tmp_path / "study.toml")
    runs = direct.simulations
    np.testing.assert_allclose(runs["demand"].fillna(runs["im"]), runs["im"])
    np.testing.assert_allclose(studied.simulations["demand"], runs["demand"])
    assert simulator(fg.Record([1, -3], 0.01), gain=2)["peak"] == 6


def test_starting_r_leaves_the_workers_libraries_alone(r):
    code = "import os, fragilis.r; fragilis.r.to_r(1); print(os.environ.get('LD_LIBRARY_PATH'))"
    variables = os.environ | {"LD_LIBRARY_PATH": "mine"}
    run = subprocess.run([sys.executable, "-c", code], env=variables, capture_output=True)
    assert run.stdout.split() == [b"mine"]


def test_without_rpy2_the_bridge_says_what_to_install():
    code = (
        "import sys; sys.modules['rpy2'] = None; import fragilis as fg; "
        "fg.r.to_r(fg.Lognormal(1, 1))"
    )
    assert (
        "fragilis[r]"
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    )
