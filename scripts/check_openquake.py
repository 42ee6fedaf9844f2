"""Load our exports with OpenQuake's own reader, and compare its probabilities with ours.

    python scripts/check_openquake.py PYTHON

PYTHON is the interpreter of an environment with `openquake.engine`; docs/risk.md has the steps.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import fragilis as fg

READER = """
import json, sys, numpy
from openquake.hazardlib import nrml
from openquake.risklib import read_nrml
read_nrml.update_validators()
model, levels = nrml.to_python(sys.argv[1]), numpy.array(json.loads(sys.argv[2]))
(key, raw), = model.items()
functions = raw.build(model.limitStates)
print(json.dumps([key, [function(levels).tolist() for function in functions]]))
"""

rng = np.random.default_rng(1)
im = rng.lognormal(1, 0.7, 600)
state = np.digitize(np.log(im) + rng.normal(0, 0.4, 600), [0.5, 1.2, 1.9])
labels = {"unit": "m/s2", "measure": "psa(0.3)"}
CASES = {
    "lognormal": [fg.Lognormal(30, 0.5, unit="cm/s", measure="pgv")],
    "damage states": list(fg.fit_damage_states(im, state, **labels).values()),
    "logit": [fg.fit_lognormal(im, state > 1, link="logit", **labels)],
    "non-parametric": [fg.fit_nonparametric(im, state > 1, **labels)],
}

for name, curves in CASES.items():
    unit = "cm/s" if curves[0].measure == "pgv" else "g"
    levels = curves[0].to(unit).quantile(0.5) * np.geomspace(0.25, 4, 40)
    with tempfile.TemporaryDirectory() as folder:
        fg.export(curves, Path(folder) / "model.xml", to="openquake", name="RC/<a&b>")
        command = [sys.argv[1], "-c", READER, f"{folder}/model.xml", json.dumps(levels.tolist())]
        key, theirs = json.loads(subprocess.check_output(command))
    gap = np.abs(np.array([curve.to(unit)(levels) for curve in curves]) - theirs).max()
    print(f"{name}: read as {key}; the largest difference is {gap:.1e}")
    if gap > 1e-3:
        sys.exit("OpenQuake's probabilities are not ours.")
