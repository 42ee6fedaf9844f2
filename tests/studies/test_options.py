"""An option is obeyed, refused or warned of, and what a result hands out cannot change it."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fragilis as fg
from fragilis import store
from fragilis.errors import OptionWarning, quiet
from fragilis.learners import AIS, PMA, SVM, Auto

UNCERTAIN = fg.Parametric(lambda reach: fg.Oscillator(2.0, 0.05, fg.Bilinear(reach, 0.05)))
VARIABLES = {"reach": stats.lognorm(0.2, scale=0.02)}


def monte_carlo(records, **options):
    study = (records[:3], UNCERTAIN, VARIABLES, [3, 6], [0.03], "monte_carlo", 1)
    return fg.reliability(*study, samples=12, **options)


def test_reliability_takes_a_named_demand_and_a_budget(records):
    runs = monte_carlo(records, demand="residual").simulations
    first = runs.iloc[0]
    scaled = records[0].scaled(first["im"] / np.abs(records[0].acc).max())
    expected = UNCERTAIN.build(first["reach"]).response(scaled)["residual"]
    assert first["demand"] == pytest.approx(expected, rel=1e-6)
    with pytest.raises(fg.InputError, match="over the budget"):
        monte_carlo(records, budget=23)


@pytest.mark.parametrize("options", [{"design_size": 10}, {"executor": 2}])
def test_what_monte_carlo_cannot_use_is_named(records, options):
    with pytest.warns(OptionWarning, match=next(iter(options))):
        monte_carlo(records, **options)


@pytest.mark.filterwarnings("ignore::fragilis.errors.SparseDataWarning")
@pytest.mark.filterwarnings("ignore::fragilis.errors.SeparationWarning")
@pytest.mark.parametrize(
    ("word", "options"),
    [
        ("proxy", lambda proxy: {"method": "random", "proxy": proxy}),
        ("proxy", lambda proxy: {"method": Auto(features=["pgv"]), "proxy": proxy}),
        ("proxy", lambda proxy: {"method": AIS(guess=(2, 0.4)), "proxy": proxy}),
        ("guess", lambda proxy: {"method": AIS(guess=(2, 0.4), adaptive=False)}),
        ("initial", lambda proxy: {"method": AIS(initial=10)}),
        ("processes", lambda proxy: {"method": PMA(processes="record")}),
        ("reuse", lambda proxy: {"method": SVM(), "reuse": True}),
        ("2 workers", lambda proxy: {"method": "random", "executor": 2}),
    ],
)
def test_what_a_learner_cannot_use_is_named(pool, oscillator, word, options):
    with pytest.warns(OptionWarning, match=word):
        fg.learn(pool, oscillator, 0.005, "pga", 30, 1, **options(oscillator.linear()))


@pytest.mark.parametrize("option", ["drop_zeros", "overdispersed"])
def test_no_is_not_taken_for_true(option):
    with pytest.raises(fg.InputError, match=f"{option} must be True or False"):
        fg.fit_lognormal([1, 2, 3], [1, 5, 9], 10, **{option: "no"})


STUDY = """[structure]
frequency = 5.0
damping = 0.02
[motions]
size = 4
seed = 1
{motions}
[analysis]
method = "ida"
im = "pga"
threshold = 0.01
{analysis}
"""


@pytest.mark.parametrize(
    ("motions", "analysis", "said"),
    [
        ("", "seed = 1", "analysis.seed has no effect"),
        ("", 'unit = "g"', "analysis.unit has no effect"),
        ("dt = 0.02", "", "motions.dt has no effect"),
        ("", "options = { threshold = 0.5 }", "Error: .*threshold is given"),
    ],
)
def test_a_study_file_names_an_idle_key(cli, tmp_path, motions, analysis, said):
    (tmp_path / "study.toml").write_text(STUDY.format(motions=motions, analysis=analysis))
    assert pd.Series(cli("run", tmp_path / "study.toml").err).str.contains(said).all()


def test_a_proxy_may_collapse(pool):
    model, proxy = (
        fg.Oscillator(1, 0.05, fg.Bilinear(y, 0.02), stability=0.12) for y in (0.02, 0.018)
    )
    assert np.isinf(proxy.peaks(pool)).any()
    for method in ("auto", "svm"):
        with quiet():
            result = fg.learn(pool, model, 0.15, "pga", 60, 1, proxy=proxy, method=method, batch=5)
        truth = np.mean(model.peaks(pool) > 0.15)
        assert result.probabilities.mean() == pytest.approx(truth, abs=0.03)


def spoil(value):
    if isinstance(value, np.ndarray) and value.flags.writeable:
        value[...] = 0
    elif isinstance(value, pd.DataFrame):
        value.iloc[:] = value.iloc[::-1].to_numpy()
        value["mine"] = 1
    elif isinstance(value, dict):
        for item in value.values():
            spoil(item)
        value.clear()
    elif dataclasses.is_dataclass(value) and hasattr(value, "warnings"):
        for name in dir(value):
            if not name.startswith("_"):
                spoil(getattr(value, name, None))  # only a study over a pool has features


def test_nothing_that_is_handed_out_changes_its_owner(pool, oscillator, records):
    im = fg.measures(pool[:200], ["pga", "pgv"])
    peaks, hazard = oscillator.peaks(pool[:200]), fg.Hazard([0.1, 30], [1, 1e-6], unit="m/s2")
    with quiet():
        fit = fg.fit_lognormal(im["pga"], peaks > 0.01, unit="m/s2")
        things = [
            fg.learn(pool, oscillator, 0.01, "pga", 20, 1, method=SVM(), batch=5),
            fg.run_ida(records[:4], oscillator, "pga", 0.01),
            monte_carlo(records),
            fg.fit_surface(im, peaks > 0.01, 1),
            fg.fit_damage_states(im["pga"], np.digitize(peaks, [0.005, 0.01])),
            fg.annual_rate(fit, hazard),
            fg.Scenario.default(),
            fit,
        ]
        before = store.dumps(things)
        for thing in things:
            spoil(thing)
    assert store.dumps(things) == before

    building = fg.ShearBuilding(masses=[1e5] * 2, stiffnesses=1e8, heights=3, damping=0.05)
    spoil(building.periods)
    assert building.periods.all()
