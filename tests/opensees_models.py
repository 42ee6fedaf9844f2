"""OpenSeesPy counterparts of the built-in structures, for tests and benchmarks."""

import tempfile
from pathlib import Path

import numpy as np


def oscillator_peak(ops, oscillator, record, substeps=1):
    """One analyze(n) call with an envelope recorder: OpenSees at its fastest."""
    omega, spring = 2 * np.pi * oscillator.frequency, oscillator.spring
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.node(1, 0.0, "-mass", 1.0)
    ops.fix(0, 1)
    if spring is None:
        ops.uniaxialMaterial("Elastic", 1, omega**2)
    else:
        strength = omega**2 * spring.yield_displacement
        ops.uniaxialMaterial("Steel01", 1, strength, omega**2, spring.hardening)
    ops.element("zeroLength", 1, 0, 1, "-mat", 1, "-dir", 1)
    ops.rayleigh(2 * oscillator.damping * omega, 0.0, 0.0, 0.0)
    return shake(ops, record, substeps, ["EnvelopeNode", "-node", 1, "-dof", 1, "disp"])[0][2]


def shake(ops, record, substeps, *recorders):
    """Run the record through the current model, and return what each recorder wrote."""
    # The extra sample keeps rounding in the time from dropping the last one.
    ops.timeSeries("Path", 1, "-dt", record.dt, "-values", *record.acc.tolist(), record.acc[-1])
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-13, 100)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / f"{i}.txt" for i in range(len(recorders))]
        for file, (kind, *what) in zip(files, recorders, strict=True):
            ops.recorder(kind, "-file", str(file), "-precision", 16, *what)
        status = ops.analyze((len(record) - 1) * substeps, record.dt / substeps)
        ops.wipe()
        assert status == 0, "OpenSees did not converge"
        return [np.loadtxt(file) for file in files]
