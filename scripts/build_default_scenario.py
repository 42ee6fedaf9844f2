"""Rebuild the embedded scenario's tables from a folder of AT2 files.

    python scripts/build_default_scenario.py FOLDER

Stored pools carry their own table, so they do not change with this one. Programs that call
`Scenario.default()` do: replace a released table only to correct a fault.
"""

import sys
from pathlib import Path

import pandas as pd

import fragilis as fg

TARGET = Path(__file__).parents[1] / "python/fragilis/motions/data/default_scenario.csv"
HEADER = """\
# Filtered-noise parameters (SI, omega in rad/s, corner in Hz) for a step of 0.01 s, identified by
# scripts/build_default_scenario.py. The records are NGA-West2 horizontal components of magnitude
# 5.5 to 6.5 within 20 km, credit: PEER Ground Motion Database. No record data is held here.
"""

if __name__ == "__main__":
    records = [fg.read_record(path) for path in sorted(Path(sys.argv[1]).glob("*.AT2"))]
    scenario = fg.Scenario.from_records(records)
    names = pd.Index([Path(name).stem for name in scenario.names], name="record")
    table = pd.DataFrame(scenario.generator.table, names, list(scenario.generator.columns))
    TARGET.write_text(HEADER + table.to_csv(float_format="%.6g"))
    note = "# Percentiles (SI) of the records behind default_scenario.csv, and of a trial pool.\n"
    percentiles = scenario.fidelity.to_csv(index=False, float_format="%.4g")
    TARGET.with_name("default_fidelity.csv").write_text(note + percentiles)
    print(f"{len(table)} records; bandwidth {scenario.generator.bandwidth}")
