"""The core against its peers: one thread on each side, records of 3,000 samples."""

from common import PAPER_OSCILLATOR, seconds, show

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import openseespy.opensees as ops
import sgsim
import statsmodels.api as sm

import fragilis as fg
from fragilis import _core

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from opensees_models import building_peaks, oscillator_peak

DT, SAMPLES = 0.01, 3000
DURATION = (SAMPLES - 1) * DT
MODEL = fg.FilteredNoise(
    envelope=(1.5, 0.3, 1.0, 3.0, 8.0),
    omega=(40.0, 15.0),
    zeta=0.3,
    duration=DURATION,
    dt=DT,
    corner=0.2,
)
RECORDS = [MODEL.record(seed) for seed in range(512)]

Job = tuple[Callable[[], Any], int]  # a call, and how many items it does


def oscillator() -> tuple[Job, Job]:
    structure, few = replace(PAPER_OSCILLATOR, substeps=1), RECORDS[:8]

    def theirs() -> list[float]:
        return [oscillator_peak(ops, structure, record) for record in few]

    np.testing.assert_allclose(structure.peaks(few), theirs(), rtol=1e-8)
    return (lambda: structure.peaks(RECORDS, threads=1), len(RECORDS)), (theirs, len(few))


def building() -> tuple[Job, Job]:
    spring = fg.PeakOriented(0.015, 0.05, pinching=(0.6, 0.4), unloading=0.2)
    structure = fg.ShearBuilding(
        masses=2e5,
        stiffnesses=[2e8, 1.8e8, 1.4e8, 1e8],
        heights=3.2,
        damping=0.05,
        springs=spring,
        substeps=1,
    )

    def theirs() -> list[float]:
        return [building_peaks(ops, structure, record, 1)[0].max() for record in RECORDS[:4]]

    np.testing.assert_allclose(structure.peaks(RECORDS[:4]), theirs(), rtol=0.005)
    return (lambda: structure.peaks(RECORDS[:128], threads=1), 128), (theirs, 4)


def spectra(shortest: float) -> tuple[Job, Job]:
    periods, few = np.geomspace(shortest, 10, 100), RECORDS[:16]
    block = np.array([record.acc for record in few])

    def theirs() -> Any:
        return sgsim.Signal.response_spectra(DT, block, periods, 0.05)[0]

    # sgsim integrates approximately, so the two agree only at periods of many steps.
    ours = fg.response_spectrum(few, periods) * (periods / (2 * np.pi)) ** 2
    np.testing.assert_allclose(ours[:, periods > 1], theirs()[:, periods > 1], rtol=0.02)
    return (lambda: fg.response_spectrum(RECORDS, periods, threads=1), len(RECORDS)), (
        theirs,
        len(few),
    )


def generator() -> tuple[Job, Job]:
    """The default scenario's parameters, new for each motion, at a fixed length."""
    density, indices = fg.Scenario.default().generator, np.arange(512)

    def ours() -> Any:
        rows = density.parameters(1, indices)
        rows[:, -1] = DURATION
        return _core.filtered_noise(rows, DT, 1, indices, 0, 1)

    def theirs() -> None:
        time, constant = np.arange(SAMPLES) * DT, np.ones(SAMPLES)
        for a1, a2, a3, t1, t2, w0, wn, zeta, corner, _ in density.parameters(1, indices[:3]):
            q = a1 * np.minimum(time / t1, 1) ** 2 * np.exp(-a2 * np.maximum(time - t2, 0) ** a3)
            hertz = np.linspace(w0, wn, SAMPLES) / (2 * np.pi)
            model = sgsim.StochasticModel(
                SAMPLES, DT, q, hertz, zeta * constant, corner * constant, constant
            )
            model.simulate(1, seed=1)

    return (ours, indices.size), (theirs, 3)


def bootstrap() -> tuple[Job, Job]:
    rng = np.random.default_rng(1)
    im = rng.lognormal(-0.7, 0.8, 500)
    failed, design = (im > rng.lognormal(0, 0.4, 500)) * 1.0, np.vander(np.log(im), 2, True)
    fit = fg.fit_lognormal(im, failed)

    def theirs() -> None:
        for rows in rng.integers(500, size=(50, 500)):
            sm.Probit(failed[rows], design[rows]).fit(fit.theta, disp=False)

    np.testing.assert_allclose(
        sm.Probit(failed, design).fit(disp=False).params, fit.theta, rtol=1e-6
    )
    return (lambda: fg.bootstrap(fit, 2000, seed=1, threads=1), 2000), (theirs, 50)


JOBS = {
    ("Bilinear oscillator, same step", "OpenSeesPy"): oscillator,
    ("Four pinching storeys, same step", "OpenSeesPy"): building,
    ("Spectrum, 100 periods from 0.1 s", "sgsim"): lambda: spectra(0.1),
    ("Spectrum, 100 periods from 0.02 s (we also read between samples)", "sgsim"): lambda: spectra(
        0.02
    ),
    ("A motion with new parameters", "sgsim"): generator,
    ("A bootstrap refit of 500 points", "statsmodels"): bootstrap,
}

if __name__ == "__main__":
    rows = []
    for (job, peer), prepare in JOBS.items():
        (ours, our_items), (theirs, their_items) = prepare()
        peer_time = seconds(theirs, 3) / their_items
        rows.append({"Job": job, "Peer": peer, "Peer's ms": 1e3 * peer_time})
        for name in _core.instruction_sets():
            _core.use_instruction_set(name)
            our_time = seconds(ours, 7) / our_items
            rows[-1][name] = f"{peer_time / our_time:,.0f}x ({1e6 * our_time:.3g} µs)"
    show("Time for one record, and how many times faster than the peer", rows)
