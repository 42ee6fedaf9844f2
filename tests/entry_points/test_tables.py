import numpy as np
import pandas as pd
import pytest

import fragilis as fg

STRIPES = "PGA (g),n,collapses\n0.2,20,0\n0.4,20,3\n0.6,20,9\n1.1,20,18\n"
FIT = fg.fit_lognormal([0.2, 0.4, 0.6, 1.1], [0, 3, 9, 18], 20, unit="g", measure="pga")


@pytest.fixture
def fit(cli, tmp_path):
    def run(content, *options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return cli("fit", path, "--json", *options)

    return run


@pytest.mark.parametrize(
    "content",
    [
        STRIPES,
        STRIPES.encode("utf-8-sig"),
        STRIPES.replace(",", "\t").encode("utf-16"),
        STRIPES.encode("utf-16-be"),
        ("Résumé, 2024\n\n" + STRIPES).encode("cp1252"),
        "sep=;\n" + STRIPES.replace(",", ";").replace(".", ","),
        STRIPES.replace(",", ";").replace(".", ",").replace("\n", ";\r\n;;\r\n"),
        STRIPES.upper().replace(",", " , ").replace("\n", "\r"),
        STRIPES.replace(" (g)", "_g").replace(",", "   "),
        STRIPES.replace(" (g)", "").replace("collapses\n", "collapses\ng,-,-\n"),
        STRIPES.replace("0.2", '"0,2"').replace("0.4", '"0,4"'),
    ],
)
def test_stripes_as_people_save_them(fit, content):
    run = fit(content)
    assert (run.json["median"], run.json["unit"], run.json["measure"]) == (FIT.median, "g", "pga")
    assert "Read 4 rows" in run.err


def test_a_workbook(cli, optional, tmp_path):
    optional("openpyxl")
    table = pd.DataFrame({"PGA (g)": [0.2, 0.4, 0.6, 1.1], "n": 20, "collapses": [0, 3, 9, 18]})
    table.to_excel(tmp_path / "table.xlsx", startrow=2, startcol=1, index=False)
    assert cli("fit", tmp_path / "table.xlsx", "--json").json["median"] == FIT.median


def test_each_kind_of_table(fit):
    rng = np.random.default_rng(1)
    im = rng.lognormal(0, 0.6, 150).round(3)
    drift = (0.01 * im * rng.lognormal(0, 0.4, 150)).round(6)
    state = np.digitize(drift, [0.007, 0.015])

    def run(*options, **columns):
        return fit(pd.DataFrame(columns).to_csv(index=False, sep=";", decimal=","), *options).json

    assert (
        run(im=im, failed=np.where(state > 0, "Yes", "no"))["beta"]
        == fg.fit_lognormal(im, state > 0).beta
    )
    assert run(im_collapse=im)["beta"] == fg.fit_ida(im).beta
    assert (
        run("--threshold", 0.01, pga=im, drift=drift)["beta"] == fg.fit_cloud(im, drift, 0.01).beta
    )
    states = run("--group", "kind", pga=im, damage=[f"DS{s}" for s in state], kind=["<b>"] * 150)
    assert states["curves"]["<b>, DS2"]["median"] == fg.fit_damage_states(im, state)[2].median


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (STRIPES.replace("0.4,20,3", "0.4,20,"), "line 3, column 'collapses': the cell is empty"),
        (STRIPES.replace("0.4,20,3", "\n0.4,20,33"), "line 4 has more failures"),
        (STRIPES.replace("0.4,20,3", "0,4,20,3"), "line 3: 4 cells under 3"),
        (STRIPES.replace("0.6", "n/a"), "line 4, column 'PGA (g)': 'n/a' is not a number"),
        (STRIPES.replace(",n,", ",Sa,"), "im could be 'PGA (g)' or 'Sa'"),
        ("a,b\n1,0\n2,1\n", "cannot tell which column"),
        ("im;failed\n1,200;0\n2,500;1\n", "thousands"),
        ("", "empty"),
    ],
)
def test_faults_name_their_line(fit, content, message):
    run = fit(content)
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_from_table_to_risk_and_export(cli, fit, tmp_path):
    fit(STRIPES, "--out", tmp_path / "fit")
    saved, hazard = tmp_path / "fit/result.json", tmp_path / "<script>.csv"
    hazard.write_text("pga (g),rate\n0.01,0.1\n0.1,0.01\n5,1e-7\n")
    risk = cli("risk", saved, hazard, "--json", "--out", tmp_path / "risk").json
    assert risk["rate"] == fg.annual_rate(FIT, fg.read_hazard(hazard)).value
    page = (tmp_path / "risk/report.html").read_text()
    assert f"{risk['rate']:.3e}" in page
    assert "<script>" not in page
    assert cli("export", saved, "--to", "openquake").code == 0
    assert 'imt="PGA"' in (tmp_path / "fit/fragility.xml").read_text()
    assert "file says pga" in cli("risk", saved, hazard, "--measure", "psa(1)").err
