"""Time and peak memory of `fragilis fit` on a million rows, report included."""

import resource
import subprocess
import sys
import tempfile
import time

import numpy as np

rng = np.random.default_rng(1)
im = rng.lognormal(0, 0.8, 1_000_000)
with tempfile.TemporaryDirectory() as folder:
    rows = np.column_stack([im, im > rng.lognormal(0.5, 0.4, im.size)])
    np.savetxt(f"{folder}/big.csv", rows, ["%.9g", "%d"], ",", header="pga,failed", comments="")
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "fragilis", "fit", f"{folder}/big.csv", "--out", folder], check=True
    )
memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024
print(f"{time.perf_counter() - started:.1f} s, {memory} MB")
