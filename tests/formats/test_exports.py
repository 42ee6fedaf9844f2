import json
import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fragilis as fg
from fragilis.errors import FitWarning

ROOT = Path(__file__).parents[2]
LABELS = {"unit": "m/s2", "measure": "psa(1)"}
RNG = np.random.default_rng(1)
IM = RNG.lognormal(1, 0.7, 3000)
STATE = np.digitize(IM * RNG.lognormal(0, 0.4, 3000), [2, 5])


@pytest.mark.filterwarnings("ignore::fragilis.FragilisWarning")
def test_pelicun_gives_our_probabilities(tmp_path):
    python = ROOT / ".venv-pelicun/bin/python"
    if not python.exists() and not os.environ.get("FRAGILIS_REQUIRE_EXTRAS"):
        pytest.skip("pelicun's environment is missing; `make test` creates it")
    curves = {
        "RC-low": fg.fit_damage_states(IM, STATE, **LABELS),
        "logit": [fg.fit_lognormal(IM, STATE > 0, link="logit", **LABELS)],
        "plateau": [
            fg.fit_nonparametric(
                IM, (STATE > 0) & (np.arange(3000) % 3 > 0), method="isotonic", **LABELS
            )
        ],
    }
    fg.export(curves, tmp_path / "ours.csv", to="pelicun")
    levels = [1.0, 2.0, 4.0, 9.0]
    command = [python, ROOT / "tests/pelicun_probe.py", tmp_path / "ours.csv", "SA_1.0", "mps2"]
    theirs = json.loads(subprocess.check_output(command + list(map(str, levels))))
    for name, states in curves.items():
        for state, curve in enumerate(states.values() if name == "RC-low" else states, 1):
            np.testing.assert_allclose(
                theirs[name.replace("-", ".")][str(state)], curve(levels), atol=0.002
            )


def test_nrml_holds_arithmetic_moments_in_g(tmp_path):
    fg.export({"slight": fg.Lognormal(3.0, 0.5, **LABELS)}, tmp_path / "a.xml", name="<script>a&b")
    description, states, function = ElementTree.parse(tmp_path / "a.xml").getroot()[0]
    limits, parameters = function
    capacity = stats.lognorm(0.5, scale=3 / 9.80665)
    assert description.tag.endswith("description")
    assert (states.text, function.get("id"), limits.get("imt")) == (
        "slight",
        "<script>a&b",
        "SA(1.0)",
    )
    assert [float(parameters.get(key)) for key in ("mean", "stddev")] == pytest.approx(
        [capacity.mean(), capacity.std()]
    )
    assert capacity.cdf(float(limits.get("minIML"))) < 1e-9


def test_nrml_tabulates_other_shapes(tmp_path):
    curve = fg.fit_lognormal(IM, STATE > 0, link="logit", **LABELS).to("g")
    fg.export(curve, tmp_path / "a.xml")
    levels, poes = (
        np.array(node.text.split(), float)
        for node in ElementTree.parse(tmp_path / "a.xml").getroot()[0][2]
    )
    at = np.geomspace(0.01, 5, 500)
    np.testing.assert_allclose(np.interp(at, levels, poes), curve(at), atol=1e-3)


@pytest.mark.parametrize("to", ["csv", "pelicun"])
def test_a_formula_stays_text(tmp_path, to):
    fg.export({"=cmd()": [fg.Lognormal(3.0, 0.5, **LABELS)]}, tmp_path / "a.csv", to=to)
    assert pd.read_csv(tmp_path / "a.csv")["ID" if to == "pelicun" else "curve"][0].startswith(
        "'=cmd()"
    )


def test_crossing_curves_warn(tmp_path):
    with pytest.warns(FitWarning, match="crosses"):
        fg.export(
            [fg.Lognormal(2, 0.2, **LABELS), fg.Lognormal(3, 0.7, **LABELS)], tmp_path / "a.xml"
        )


@pytest.mark.parametrize(
    ("curves", "to", "message"),
    [
        (fg.Lognormal(1, 0.4), "csv", "unknown unit"),
        (fg.Lognormal(1, 0.4, unit="g"), "openquake", "unknown measure"),
        (fg.Lognormal(1, 0.4, unit="m", measure="pgd"), "pelicun", "demand_type"),
        (
            [fg.Lognormal(3, 0.4, **LABELS), fg.Lognormal(2, 0.4, **LABELS)],
            "pelicun",
            "mildest state first",
        ),
        ({"very bad": fg.Lognormal(1, 0.4, **LABELS)}, "openquake", "state's name"),
    ],
)
def test_refusals_write_nothing(tmp_path, curves, to, message):
    with pytest.raises(fg.InputError, match=message):
        fg.export(curves, tmp_path / "out", to=to)
    assert not list(tmp_path.iterdir())
