"""The modulated, filtered white-noise model of Rezaeian and Der Kiureghian (2008)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fragilis import _checks as check, _core
from fragilis.errors import InputError
from fragilis.motions import streams
from fragilis.motions.record import MAX_SAMPLES, Record

# The order of a row of parameters in the core.
PARAMETERS = ("a1", "a2", "a3", "t1", "t2", "w0", "wn", "zeta", "corner", "duration")

HIGHEST_OMEGA_DT = 0.8 * np.pi  # in a scenario; the sampled filter degenerates at pi


@dataclass(frozen=True, kw_only=True)
class FilteredNoise:
    """White noise through a filter whose frequency drifts, under an envelope.

    Parameters
    ----------
    envelope : (a1, a2, a3, t1, t2)
        The standard deviation rises as a1 (t / t1)², stays at a1 (m/s²) until t2 (s), and then
        falls as a1 exp(-a2 (t - t2)^a3).
    omega : (w0, wn)
        The filter's frequency at the start and at `duration`, in rad/s.
    zeta : float
        The filter's damping ratio.
    duration, dt : float
        Length and step in s. A record has round(duration / dt) + 1 samples.
    corner : float
        Corner of the critically damped high-pass in Hz, or 0 for none.
    """

    envelope: tuple[float, float, float, float, float]
    omega: tuple[float, float]
    zeta: float
    duration: float
    dt: float
    corner: float

    def __post_init__(self) -> None:
        envelope = check.vector("envelope", self.envelope)
        omega = check.vector("omega", self.omega)
        if (envelope.size, omega.size) != (5, 2):
            raise InputError("envelope must be (a1, a2, a3, t1, t2), and omega must be (w0, wn).")
        a1, a2, a3, t1, t2 = envelope
        check.positive("The envelope's a1", a1)
        check.number("The envelope's a2", a2, low=0)
        check.number("The envelope's a3", a3, 0.05, 50)
        check.number("The envelope's t2", t2, low=check.number("The envelope's t1", t1, low=0))
        dt = check.positive("dt", self.dt)
        steps = round(check.positive("duration", self.duration) / dt)
        check.count("duration / dt", steps, high=MAX_SAMPLES - 1)
        check.each("omega", omega, omega > 0, "must be positive")
        check.each("omega", omega, omega < np.pi / dt, f"must be below pi / dt = {np.pi / dt:g}")
        check.fraction("zeta", self.zeta, zero=False)
        check.number("corner", self.corner, 0, 0.5 / dt)
        check.settle(self, envelope=tuple(envelope.tolist()), omega=tuple(omega.tolist()))

    def record(self, seed: int | None = None, *, noise: ArrayLike | None = None) -> Record:
        """One motion, from a seed or from `noise`, one unit normal for each sample."""
        size = round(self.duration / self.dt) + 1
        if noise is None:
            seed = check.seed(seed)
            pulses = _core.normals(seed, [0], streams.NOISE, size)[0]
        elif seed is not None:
            raise InputError("Give seed or noise, not both.")
        elif (pulses := check.vector("noise", noise)).size != size:
            raise InputError(f"noise must have {size} values, one a sample, not {pulses.size}.")
        row = [*self.envelope, *self.omega, self.zeta, self.corner, self.duration]
        acc = _core.filter_noise(row, self.dt, pulses)
        return Record(acc, self.dt, name="" if seed is None else f"seed {seed}")
