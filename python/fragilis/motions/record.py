"""One accelerogram."""

import hashlib
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction

import numpy as np

from fragilis import _checks as check
from fragilis._checks import Floats
from fragilis.errors import InputError

MAX_SAMPLES = 20_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """A ground acceleration sampled at a constant step.

    Parameters
    ----------
    acc : array_like
        Acceleration in m/s². It is copied, and the copy is read-only.
    dt : float
        Time step in s.
    name : str, optional
        A label for messages and tables.
    """

    acc: Floats
    dt: float
    _: KW_ONLY
    name: str = ""

    def __post_init__(self) -> None:
        acc = check.vector("The record's acceleration", self.acc)
        check.count("The record's number of samples", acc.size, 2, MAX_SAMPLES)
        acc.flags.writeable = False
        check.settle(self, acc=acc, dt=check.positive("The time step dt", self.dt))

    def __len__(self) -> int:
        return self.acc.size

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        peak = np.abs(self.acc).max()
        return f"Record({name}{len(self)} samples at {self.dt:g} s, peak {peak:.4g} m/s²)"

    @property
    def duration(self) -> float:
        """Time of the last sample, in s."""
        return (len(self) - 1) * self.dt

    @property
    def time(self) -> Floats:
        """Time of each sample, in s."""
        return np.arange(len(self), dtype=float) * self.dt

    def scaled(self, factor: float) -> "Record":
        """The record times `factor`."""
        return replace(self, acc=self.acc * check.number("factor", factor))

    def resampled(self, dt: float) -> "Record":
        """The record at another step, without the frequencies that either step cannot hold."""
        from scipy.signal import resample_poly

        exact = self.dt / check.positive("dt", dt)
        check.count("The resampled record's length", round(len(self) * exact), 2, MAX_SAMPLES)
        ratio = Fraction(exact).limit_denominator(10_000)
        if abs(ratio / exact - 1) > 1e-4:
            raise InputError(f"Cannot resample from {self.dt:g} s to {dt:g} s; take a nearer step.")
        return replace(self, acc=resample_poly(self.acc, *ratio.as_integer_ratio()), dt=dt)

    def baseline_corrected(self, degree: int = 2) -> "Record":
        """Less the polynomial in time, of this degree, that leaves the least velocity."""
        from scipy.integrate import cumulative_trapezoid

        degree = check.count("degree", degree, 0, 10)
        basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(self)), degree)
        drift, velocity = (cumulative_trapezoid(values, axis=0) for values in (basis, self.acc))
        return replace(self, acc=self.acc - basis @ np.linalg.lstsq(drift, velocity)[0])

    def filtered(
        self, low: float | None = None, high: float | None = None, order: int = 4
    ) -> "Record":
        """With the frequencies from `low` to `high` Hz kept, by a zero-phase Butterworth filter.

        A `low` cut spreads the motion in time, so the record gains 0.75 order / low seconds at each
        end. Cutting those off would bring back a drift in displacement (Boore, 2005).
        """
        from scipy.signal import butter, sosfilt

        corners = {}
        for kind, corner in (("highpass", low), ("lowpass", high)):
            if corner is not None:
                check.positive("A corner", corner)
                corners[kind] = check.number("A corner", corner, 0, 0.4999 / self.dt)
        if not corners or corners.get("highpass", 0) >= corners.get("lowpass", np.inf):
            raise InputError("Give low, high or both, in Hz, with low below high.")
        order = check.count("order", order, high=12)
        pad = 0 if low is None else round(0.75 * order / low / self.dt)
        check.count("The filter's padding", pad, 0, MAX_SAMPLES // 4)
        filters = [butter(order, f, k, fs=1 / self.dt, output="sos") for k, f in corners.items()]
        sections = np.vstack(filters)
        forwards = sosfilt(sections, np.pad(self.acc, pad))
        return replace(self, acc=sosfilt(sections, forwards[::-1])[::-1])


def digest(*parts: Floats | float | str) -> str:
    """SHA-256 of numbers and text, the same on every machine."""
    sha = hashlib.sha256()
    for part in parts:
        data = part.encode() if isinstance(part, str) else np.asarray(part, "<f8").tobytes()
        sha.update(len(data).to_bytes(8, "little") + data)
    return sha.hexdigest()
