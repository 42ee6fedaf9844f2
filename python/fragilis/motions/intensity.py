"""Response spectra and intensity measures."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fragilis import _checks as check, _core, units
from fragilis._checks import Floats
from fragilis.errors import InputError
from fragilis.motions.pool import Motions, as_sequence, map_signals, signals_of
from fragilis.motions.record import Record

_CORE_COLUMNS = ("pga", "pgv", "pgd", "energy", "cav", "d5_75", "d5_95", "mean_frequency")
_THRESHOLD_COLUMNS = ("cav5", "cav_std")
_AVERAGED_PERIODS = 10
_PERIOD_RANGE = (1e-4, 100.0)


def response_spectrum(
    motions: Motions,
    periods: ArrayLike,
    damping: float = 0.05,
    *,
    upsample: int = 1,
    threads: int | None = None,
) -> Floats:
    """Pseudo-acceleration spectra, exact for piecewise linear input (Nigam and Jennings, 1969).

    Parameters
    ----------
    motions : Record, list of Record or Pool
    periods : array_like
        In s, up to 100. A period of 0 gives the PGA.
    damping : float
        Ratio of critical damping.
    upsample : int
        Interpolate each motion to this many times its rate first, band-limited. That suits
        coarsely sampled records; PEER's spectra do not do it.
    threads : int, optional

    Returns
    -------
    ndarray, (motions, periods)
        In m/s². A single record gives one row.
    """
    periods = check.vector("periods", periods)
    rigid = periods == 0
    flexible = _checked_periods("periods", periods[~rigid])
    dampings = np.full(flexible.size, check.fraction("damping", damping))
    upsample = check.count("upsample", upsample, high=100)

    def kernel(signals: _core.Signals, threads: int) -> Floats:
        if upsample > 1:
            signals = _upsampled(signals, upsample)
        spectra = np.empty((len(signals), periods.size))
        displacements = _core.spectral_displacements(signals, flexible, dampings, threads)
        spectra[:, ~rigid] = displacements * (2 * np.pi / flexible) ** 2
        if rigid.any():
            spectra[:, rigid] = _core.measures(signals, threads)[:, :1]
        return spectra

    return map_signals(motions, kernel, threads)


def rotd_spectrum(
    first: Record, second: Record, periods: ArrayLike, damping: float = 0.05, percentile: float = 50
) -> Floats:
    """RotD50 of two horizontal components at right angles, in m/s² (Boore, 2010).

    It is the median, over directions a degree apart, of the pseudo-acceleration; `percentile=100`
    gives RotD100. The shorter component is padded with zeros.
    """
    if np.ptp([record.dt for record in as_sequence([first, second])]) > 1e-9:
        raise InputError(
            f"The components' steps differ ({first.dt:g} s, {second.dt:g} s). Resample one."
        )
    size = max(len(first), len(second))
    x, y = (np.pad(record.acc, (0, size - len(record))) for record in (first, second))
    rotated = [Record(x * np.cos(a) + y * np.sin(a), first.dt) for a in np.radians(np.arange(180))]
    spectra = response_spectrum(rotated, periods, damping)
    return np.percentile(spectra, check.number("percentile", percentile, 0, 100), axis=0)


def measures(
    motions: Motions, names: str | Iterable[str], *, threads: int | None = None
) -> pd.DataFrame:
    """Intensity measures in SI units: a row for each motion and a column for each name.

    Parameters
    ----------
    motions : Record, list of Record or Pool
    names : list of str
        "pga", "pgv", "pgd"; "energy" (integral of a²); "arias"; "cav"; "d5_75" and "d5_95"
        (significant durations); "mean_frequency" (rms acceleration over rms velocity, in Hz);
        "cav5" (CAV of the samples of at least 5 cm/s²); "cav_std" (standardised CAV: that of the
        seconds, counted from the start, whose peak reaches 0.025 g);
        "psa(T)" and "sd(T)"; "avgsa(T1, T2)" (geometric mean of psa at ten log-spaced periods).
        The spectral ones take a damping ratio as a last argument, 0.05 unless given.
    threads : int, optional
    """
    plan = MeasurePlan([names] if isinstance(names, str) else names)
    return pd.DataFrame(map_signals(motions, plan, threads), columns=plan.names)


class MeasurePlan:
    """A kernel for `map_signals` that gives a list of measures, each ordinate computed once."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        if not self.names:
            raise InputError("Name at least one measure, such as 'pga'.")
        self._ordinates: dict[tuple[float, float], int] = {}
        self._recipes = [self._recipe(name) for name in self.names]

    def _recipe(self, name: str) -> tuple[str, list[int]]:
        parts = units.split_measure(name) if isinstance(name, str) else None
        if parts is None:
            raise InputError(
                f"Unknown measure {name!r}.{check.suggest(name, units.MEASURES)} The measures are "
                f"{', '.join(_CORE_COLUMNS + _THRESHOLD_COLUMNS)}, arias, psa(T), sd(T) and "
                "avgsa(T1, T2)."
            )
        kind, values = parts
        if not values:
            return kind, []
        periods = _checked_periods(f"The period of {name}", np.array(values[:-1]))
        damping = check.fraction(f"The damping of {name}", values[-1])
        if kind == "avgsa":
            periods = np.geomspace(periods[0], periods[1], _AVERAGED_PERIODS)
        known = self._ordinates
        return kind, [known.setdefault((period, damping), len(known)) for period in periods]

    def __call__(self, signals: _core.Signals, threads: int) -> Floats:
        periods, dampings = np.reshape(list(self._ordinates), (-1, 2)).T
        sd = _core.spectral_displacements(signals, periods, dampings, threads)
        spectral = {"sd": sd, "psa": sd * (2 * np.pi / periods) ** 2}
        plain = {}
        kinds = {kind for kind, _ in self._recipes}
        if kinds.intersection([*_CORE_COLUMNS, "arias"]):
            plain = dict(zip(_CORE_COLUMNS, _core.measures(signals, threads).T, strict=True))
            plain["arias"] = np.pi / (2 * units.G) * plain["energy"]  # Arias (1970)
        if kinds.intersection(_THRESHOLD_COLUMNS):
            plain |= zip(_THRESHOLD_COLUMNS, _core.threshold_cavs(signals, threads).T, strict=True)

        def column(kind: str, ordinates: list[int]) -> Floats:
            if kind == "avgsa":
                return np.prod(spectral["psa"][:, ordinates] ** (1 / len(ordinates)), axis=1)
            return spectral[kind][:, ordinates[0]] if ordinates else plain[kind]

        return np.column_stack([column(*recipe) for recipe in self._recipes])


def _checked_periods(name: str, periods: Floats) -> Floats:
    low, high = _PERIOD_RANGE
    inside = (periods >= low) & (periods <= high)
    check.each(name, periods, inside, f"must be from {low:g} s to {high:g} s")
    return periods


def _upsampled(signals: _core.Signals, factor: int) -> _core.Signals:
    records = [Record(signals.samples(i), dt) for i, dt in enumerate(signals.steps)]
    return signals_of([record.resampled(record.dt / factor) for record in records])
