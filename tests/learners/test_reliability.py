import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

import fragilis as fg
from fragilis.errors import SimulationWarning
from fragilis.learners.uncertain.kriging import expected_feasibility
from fragilis.learners.uncertain.problem import Problem
from fragilis.report.page import render

VARIABLES = {"strength": stats.lognorm(0.25), "mass": stats.lognorm(0.15)}
LEVELS = np.array([1.0, 2.0, 3.0, 5.0])


def demand(record, strength, mass):
    return fg.measures(record, "pgv").iat[0, 0] * mass / strength


@pytest.mark.parametrize(
    ("method", "options", "tolerance"),
    [
        ("svr", {}, 0.02),
        ("svr_published", {"samples": 6000}, 0.05),
        ("kriging", {}, 0.1),
        ("monte_carlo", {"samples": 900}, 0.05),
    ],
)
def test_each_method_finds_the_closed_form(records, method, options, tolerance, tmp_path):
    result = fg.reliability(
        records[:6], demand, VARIABLES, LEVELS, [0.15, 0.3], method, seed=1, **options
    )
    ratio = np.divide(*fg.measures(records[:6], ["pgv", "pga"]).to_numpy().T)
    truth = ndtr(
        np.log(LEVELS[:, None, None] * ratio / np.array([0.15, 0.3])[:, None])
        / np.hypot(0.25, 0.15)
    ).mean(axis=-1)
    np.testing.assert_allclose(result.to_frame(), truth, atol=tolerance)
    fg.save(result, tmp_path / "result.json")
    assert method in render(fg.load(tmp_path / "result.json"), "Title")


@pytest.mark.parametrize(
    "spring",
    [fg.Bilinear, lambda y, h: fg.PeakOriented(y, h, cap_displacement=2 * y, softening=0.2)],
)
def test_monte_carlo_in_the_core_is_the_loop(records, spring):
    simulator = fg.Parametric(
        lambda strength, mass: fg.Oscillator(2 / mass, 0.05, spring(0.01 * strength, 0.05))
    )
    core, loop = (
        fg.reliability(
            records[:3], one, VARIABLES, LEVELS, [0.03], "monte_carlo", seed=1, samples=40
        ).simulations
        for one in (simulator, lambda record, **variables: simulator(record, **variables))
    )
    np.testing.assert_allclose(core["demand"], loop["demand"], rtol=1e-5)


def test_errors_and_resume(records, tmp_path):
    calls = []

    def patchy(record, strength, mass):
        calls.append(1)
        return np.nan if 1.0 < strength < 1.15 else demand(record, strength, mass)

    options = {
        "seed": 1,
        "samples": 900,
        "ledger": tmp_path / "l",
        "model_id": "m",
        "retries": 0,
        "budget": 120,
    }
    with pytest.warns(SimulationWarning):
        first, again = (
            fg.reliability(records[:3], patchy, VARIABLES, LEVELS, [0.2], **options)
            for _ in range(2)
        )
    assert len(calls) == len(first.simulations) <= 120
    assert first.to_frame().equals(again.to_frame())
    survived, failed = first.error_bounds[0.2]
    assert failed(LEVELS).mean() > survived(LEVELS).mean()


def test_the_design_is_uniform():
    problem = Problem(dict.fromkeys("abcd", stats.truncnorm(-1, 1)), 3, LEVELS, LEVELS, 30, seed=1)
    design = problem.unit(problem.uniform_design(30))
    np.testing.assert_allclose(np.sort(design, axis=0).T, [np.linspace(0, 1, 30)] * 5, atol=1e-12)
    rng = np.random.default_rng(1)
    assert stats.qmc.discrepancy(design.clip(0, 1)) < min(
        stats.qmc.discrepancy(rng.permuted(design.clip(0, 1), axis=0)) for _ in range(200)
    )


def test_expected_feasibility_is_its_integral():
    exact = integrate.quad(
        lambda g: (1.4 - abs(g)) * stats.norm.pdf(g, 0.5, 0.7), -1.4, 1.4, points=[0]
    )[0]
    assert expected_feasibility(np.array(0.5), np.array(0.7)) == pytest.approx(exact)


@pytest.mark.parametrize("name", ["pier", "frame"])
def test_the_opensees_examples_run(cli, ops, tmp_path, name):
    shutil.copytree(
        Path(__file__).parents[2] / "examples/frame",
        tmp_path / "frame",
        ignore=shutil.ignore_patterns("*-results"),
    )
    study = tmp_path / f"frame/{name}_reliability.toml"
    smaller = study.read_text().replace("size = 24", "size = 1")
    study.write_text(
        smaller.replace('im = "pga"', 'im = "pga"\nbudget = 9\noptions = { design_size = 8 }')
    )
    assert cli("run", study, "--json").json["simulations"] >= 8
    runs = fg.load(tmp_path / f"frame/{name}_reliability-results/result.json").simulations
    assert runs["demand"].corr(runs["im"]) > 0.8


@pytest.mark.filterwarnings("ignore::fragilis.FragilisWarning")
def test_monte_carlos_band_is_jeffreys_interval():
    record = fg.Record(np.sin(np.arange(50) / 3), 0.01)

    def demand(record, strength):
        return np.abs(record.acc).max() / strength

    variables = {"strength": stats.uniform(1, 1)}
    result = fg.reliability(
        [record], demand, variables, [1.5, 1.8], [1], "monte_carlo", 1, samples=100
    )
    failures = np.array([50, 80])  # of a Latin hypercube
    exact = stats.beta(failures + 0.5, 100.5 - failures).ppf([[0.025], [0.975]])
    # A percentile of 400 draws is off by about 0.007.
    np.testing.assert_allclose(result.curve.band([1.5, 1.8]), exact, atol=0.025)
