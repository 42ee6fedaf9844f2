"""Speed beside the peers, on two threads, against the processor's limits, and at start-up.

About five minutes, on an otherwise idle x86-64 machine.
"""

from common import PAPER_OSCILLATOR, seconds, show

import ctypes
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import fragilis as fg
from fragilis import _core
from peers import DT, JOBS, MODEL, RECORDS, SAMPLES

LANES = {"avx512": 8, "avx2": 4, "baseline": 2}


def in_turns(
    calls: dict[str, Callable[[], Any]], rounds: int, least: float = 0.15
) -> dict[str, float]:
    """The best time of each. They take turns, so that a slow spell of the machine hits all."""
    best = {name: seconds(call, 1) for name, call in calls.items()}
    for _ in range(rounds):
        for name, call in calls.items():
            best[name] = min(best[name], seconds(call, 1 + int(least / best[name]), warm=False))
    return best


def on(instruction_set: str, call: Callable[[], Any]) -> None:
    _core.use_instruction_set(instruction_set)
    call()
    _core.use_instruction_set(_core.instruction_sets()[0])


def against_peers() -> None:
    rows, sets = [], _core.instruction_sets()
    for job, prepare in JOBS.items():
        (ours, items), peers = prepare()
        calls = {name: partial(on, name, ours) for name in sets}
        best = in_turns(calls | {name: call for name, (call, _) in peers.items()}, 6)
        rows.append(
            {"Job": job, "Peer": "", "Peer's ms": ""}
            | {name: f"{1e6 * best[name] / items:,.1f} µs" for name in sets}
        )
        for peer, (_, count) in peers.items():
            theirs = best[peer] / count
            ratios = {
                name: f"{theirs * items / best[name]:,.{int(theirs * items / best[name] < 100)}f}x"
                for name in sets
            }
            rows.append({"Job": "", "Peer": peer, "Peer's ms": 1e3 * theirs} | ratios)
    show("Our time for one record, and how many times faster than each peer", rows)


def two_threads() -> None:
    pool, many, periods = (
        fg.Scenario.default().pool(8192, 1),
        RECORDS * 4,
        np.geomspace(0.1, 10, 100),
    )
    rng = np.random.default_rng(1)
    im = rng.lognormal(-0.7, 0.8, 500)
    fit = fg.fit_lognormal(im, im > rng.lognormal(0, 0.4, 500))
    jobs = {
        "A pool: motions and measures": partial(fg.measures, pool, ["pga", "pgv", "psa(0.2)"]),
        "A pool: motions and an oscillator": partial(PAPER_OSCILLATOR.peaks, pool),
        "Spectra of records": partial(fg.response_spectrum, many, periods),
        "Bootstrap": partial(fg.bootstrap, fit, 20_000, 1),
    }
    rows = []
    for name, job in jobs.items():
        best = in_turns({str(n): partial(job, threads=n) for n in (1, 2)}, 12)
        rows.append({"Job": name, "Two threads over one": best["1"] / best["2"]})
    show("Threads", rows)


def ceiling(lanes: int) -> Callable[[], Any]:
    """Makes 1.2 million vector operations."""
    source = Path(__file__).with_name("ceiling.cpp")
    with tempfile.TemporaryDirectory() as folder:
        flags = [
            "-O2",
            "-march=native",
            "-ffp-contract=fast",
            "-shared",
            "-fPIC",
            f"-DLANES={lanes}",
        ]
        subprocess.run(["c++", *flags, source, "-o", f"{folder}/ceiling.so"], check=True)
        library = ctypes.CDLL(f"{folder}/ceiling.so")
    return partial(library.multiply_adds, ctypes.c_size_t(100_000), ctypes.c_double(0.5))


def against_limits() -> None:
    """Operations are counted in each kernel's inner loop as it is written for AVX-512."""
    lanes, count = LANES[_core.instruction_sets()[0]], 32
    signals = _core.Signals([record.acc for record in RECORDS[:count]], [DT] * count)
    periods, indices = np.geomspace(0.1, 10, 96), np.arange(count)
    rows = np.tile(
        [*MODEL.envelope, *MODEL.omega, MODEL.zeta, MODEL.corner, MODEL.duration], (count, 1)
    )
    x = np.linspace(-3, 3, SAMPLES)
    kernels = {  # a call for 32 records, and the operations on one sample of one record
        "Spectrum, 96 periods": (
            partial(_core.spectral_displacements, signals, periods, 0 * periods + 0.05, 1),
            96 * 6,
        ),
        "Oscillator": (
            partial(replace(PAPER_OSCILLATOR, substeps=1).peaks_of_signals, signals, 1),
            13 + 3,
        ),
        "Oscillator, 10 substeps": (
            partial(replace(PAPER_OSCILLATOR, substeps=10).peaks_of_signals, signals, 1),
            10 * 14 + 3,
        ),
        "Noise": (partial(_core.normals, 1, indices, 0, SAMPLES), 65),
        "A motion, noise included": (
            partial(_core.filtered_noise, rows, DT, 1, indices, 0, 1),
            65 + 186 + 69 + 5 * lanes,
        ),
        "Probit likelihood of 3,000 rows": (
            partial(_core.binary_logliks, x, x > 0, x < 1, 0, np.ones((count, 2))),
            115,
        ),
        "Box-Cox transform": (
            partial(_core.boxcox, np.exp([x] * count), np.full(count, 0.3), 1),
            24 + 23,
        ),
        "Measures": (partial(_core.measures, signals, 1), 9 * lanes + 4),
    }
    best = in_turns({"ceiling": ceiling(lanes)} | {n: call for n, (call, _) in kernels.items()}, 10)
    rate, table = 1.2e6 / best["ceiling"], []
    for name, (_, operations) in kernels.items():
        bound, taken = operations * SAMPLES / lanes / rate, best[name] / count
        table.append(
            {
                "Kernel": name,
                "Operations a sample": operations,
                "Bound, µs": 1e6 * bound,
                "Taken, µs": 1e6 * taken,
                "Share": f"{bound / taken:.0%}",
            }
        )
    show(f"One core does {rate / 1e9:.2f} billion operations a second on {lanes} lanes", table)
    block = np.array([record.acc for record in RECORDS])
    print(f"Reading one record of 512 takes {1e6 * seconds(block.max, 200) / len(block):.2f} µs.")


def start_up() -> None:
    commands = {
        "import numpy, pandas": [sys.executable, "-c", "import numpy, pandas"],
        "import fragilis": [sys.executable, "-c", "import fragilis"],
        "fragilis --help": [Path(sys.executable).with_name("fragilis"), "--help"],
    }
    run = partial(subprocess.run, check=True, capture_output=True)
    best = in_turns({name: partial(run, command) for name, command in commands.items()}, 6)
    base = best["import numpy, pandas"]
    show("Start-up", [{"Command": n, "Seconds": t, "Ratio": t / base} for n, t in best.items()])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (against_peers, two_threads, against_limits, start_up)}
    for name in sys.argv[1:] or parts:
        parts[name]()
