"""Studies that are signalled at random moments, and then resumed.

    python benchmarks/kills.py [TRIALS] [FIRST SEED]

Each trial sends SIGKILL, SIGTERM or SIGINT to the driver, its process group, a worker or a solver,
locally or on Dask. The solver is a program in half of the trials; in the others a Python model in a
worker process starts it. The solver logs each start and end, which is the record of what was run.
"""

from common import show

import os
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil

import fragilis as fg

BUDGET = 16
SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT)
KINDS = list(product(("local", "dask"), ("driver", "group", "worker", "solver"), SIGNALS))

# Once the file `stall` exists a solver hangs at its end, so one that is left behind is seen.
SOLVER = """#!/bin/sh
echo "start $1 $$ $PPID" >> "$TRIAL/log"
sleep "$4"
[ -e "$TRIAL/stall" ] && sleep 60
awk "BEGIN { print $2 * $3 }"
echo "end $1 $(date +%s.%N)" >> "$TRIAL/log"
"""
MODEL = """import os, subprocess
def demand(row):
    numbers = [row.name, row["im"], row["luck"], row["seconds"]]
    return float(subprocess.check_output([os.environ["TRIAL"] + "/solver", *map(str, numbers)]))
"""
SIMULATORS = {
    "program": 'command = ["./solver", "{index}", "{im}", "{luck}", "{seconds}"]',
    "python": 'python = "model.py:demand"',
}
STUDY = """[motions]
table = "pool.csv"
[simulator]
{simulator}
[analysis]
im = "im"
threshold = 1.0
budget = {budget}
batch = 4
seed = 1
[execution]
workers = 2
dask = {dask}
"""
# `fragilis run` without its report, which would take most of the time.
DRIVER = """import sys, fragilis as fg
result = fg.run_study("study.toml")
result.curve.to_frame().to_csv("curve.csv")
"""


def prepare(folder: Path, simulator: str, dask: bool) -> None:
    rng = np.random.default_rng(1)
    columns = {"im": (0, 0.6), "luck": (0, 0.3), "seconds": (-2.3, 0.5)}
    pool = pd.DataFrame({name: rng.lognormal(*law, 500) for name, law in columns.items()})
    pool.round(4).to_csv(folder / "pool.csv", index=False)
    (folder / "solver").write_text(SOLVER)
    (folder / "solver").chmod(0o755)
    (folder / "model.py").write_text(MODEL)
    keys = {"simulator": SIMULATORS[simulator], "budget": BUDGET, "dask": str(dask).lower()}
    (folder / "study.toml").write_text(STUDY.format(**keys))


def start(folder: Path) -> subprocess.Popen[bytes]:
    with (folder / "said").open("ab") as said:
        return subprocess.Popen(
            [sys.executable, "-c", DRIVER],
            cwd=folder,
            env=os.environ | {"TRIAL": str(folder)},
            stdout=said,
            stderr=said,
            start_new_session=True,
        )


def logged(folder: Path, event: str) -> list[list[str]]:
    lines = (folder / "log").read_text().splitlines() if (folder / "log").exists() else []
    return [line.split()[1:] for line in lines if line.startswith(event)]


def recorded(folder: Path) -> list[tuple[int, str]]:
    with closing(sqlite3.connect(folder / "study-results/ledger.sqlite", timeout=60)) as ledger:
        return ledger.execute("SELECT member, value FROM runs WHERE status = 'done'").fetchall()


def processes_of(folder: Path) -> list[psutil.Process]:
    """Those that this trial started, known by the folder in their environment."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get("TRIAL") == str(folder):
                found.append(process)
    return found


def solvers_of(folder: Path) -> list[psutil.Process]:
    found = []
    for process in processes_of(folder):
        with suppress(psutil.Error):
            if process.name() in ("solver", "sleep"):
                found.append(process)
    return found


def send(folder: Path, driver: int, target: str, number: int) -> bool:
    """False if there is no such process at this moment."""
    with suppress(psutil.Error, ProcessLookupError):
        if target in ("driver", "group"):
            (os.kill if target == "driver" else os.killpg)(driver, number)
            return True
        for process in solvers_of(folder):
            if process.name() == "solver" and process.parent().name() != "solver":
                (process if target == "solver" else process.parent()).send_signal(number)
                return True
    return False


def trial(seed: int, curve: str) -> dict[str, Any]:
    rng, (where, target, number) = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    simulator = list(SIMULATORS)[seed // len(KINDS) % 2]
    if (where, target) == ("local", "worker"):
        simulator = "python"  # a program's parent is the driver itself
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prepare(folder, simulator, where == "dask")
        driver, runs_before = start(folder), rng.integers(1, BUDGET - 4)
        try:
            while len(logged(folder, "start")) < runs_before and driver.poll() is None:
                time.sleep(0.005)
            time.sleep(rng.uniform(0, 0.15))
            before = recorded(folder)
            if stopping := target in ("driver", "group"):
                (folder / "stall").touch()
            while not (sent := send(folder, driver.pid, target, number)) and driver.poll() is None:
                time.sleep(0.005)
            sent_at = time.time()
            driver.wait(120)
            stop_seconds = time.time() - sent_at
            deadline = time.monotonic() + 5
            while (left := solvers_of(folder)) and time.monotonic() < deadline:
                time.sleep(0.1)
            kept, started = recorded(folder), len(logged(folder, "start"))
            ended = {int(run) for run, at in logged(folder, "end") if float(at) < sent_at}
            (folder / "stall").unlink(missing_ok=True)
            if stopping or driver.returncode:
                start(folder).wait(120)
            final, again = recorded(folder), logged(folder, "start")[started:]
            members = [member for member, _ in kept]
            repeated = sum(int(run[0]) in members for run in again)
            outcome = {
                "Not sent": not sent,
                "Lost": len(set(before + kept) - set(final)),
                "Made again": repeated + len(final) - len({member for member, _ in final}),
                "Other curve": (folder / "curve.csv").read_text() != curve,
                "Solvers left": bool(left),
                "Ended, unrecorded": len(ended - set(members)) if number != signal.SIGKILL else 0,
            }
            if any(outcome.values()):
                print(seed, where, target, number.name, simulator, outcome, file=sys.stderr)
                print((folder / "said").read_text()[-1500:], file=sys.stderr, flush=True)
        finally:
            for process in processes_of(folder):
                with suppress(psutil.Error):
                    process.kill()
    labels = {"Where": where, "Signalled": target, "Trials": 1}
    return labels | outcome | {"Stops in, s": stop_seconds if stopping else np.nan}


def uninterrupted() -> str:
    with tempfile.TemporaryDirectory() as name:
        prepare(Path(name), "program", dask=False)
        start(Path(name)).wait()
        assert len(fg.read_ledger(Path(name) / "study-results/ledger.sqlite")) == BUDGET
        assert set(Counter(run for run, *_ in logged(Path(name), "start")).values()) == {1}
        return (Path(name) / "curve.csv").read_text()


if __name__ == "__main__":
    # A shell starts a background job with SIGINT ignored, which its children would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    trials, first = (int(value) for value in [*sys.argv[1:], *(312, 0)[len(sys.argv) - 1 :]])
    curve = uninterrupted()
    with ThreadPoolExecutor(2) as threads:
        table = pd.DataFrame(threads.map(lambda i: trial(i, curve), range(first, first + trials)))
    groups = table.groupby(["Where", "Signalled"], sort=False)
    summary = groups.sum().assign(**{"Stops in, s": groups["Stops in, s"].max()})
    show(f"{trials} trials", summary.reset_index())
    sys.exit(int(table[["Lost", "Made again", "Other curve", "Solvers left"]].any(axis=None)))
