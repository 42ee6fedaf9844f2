"""pelicun's table of component fragilities."""

import numpy as np
import pandas as pd

from fragilis import units
from fragilis.curves.curve import Curve
from fragilis.errors import FitWarning, InputError, warn
from fragilis.formats.exports.curve_table import as_text
from fragilis.formats.exports.levels import faithful_levels

# For each SI unit: the one to export in, and pelicun's name for it.
_UNITS = {"m/s2": ("g", "g"), "m/s": ("m/s", "mps"), "m": ("m", "m"), "rad": ("rad", "rad")}
_LEAST_RISE = 2e-6  # pelicun keeps six digits, and refuses a level stretch


def pelicun_table(groups: dict[str, dict[str, Curve]], demand_type: str | None) -> str:
    rows = []
    for name, curves in groups.items():
        first = next(iter(curves.values()))
        if (kind := units.si_unit(first.unit or "")) not in _UNITS:
            raise InputError(f"pelicun has no demand in {first.unit}.")
        unit, pelicun_unit = _UNITS[kind]
        row = {
            "ID": as_text(name.replace("-", ".")),  # pelicun splits its labels at hyphens
            "Incomplete": 0,
            "Demand-Type": as_text(demand_type or _demand_type(first)),
            "Demand-Unit": pelicun_unit,
            "Demand-Offset": 0,
            "Demand-Directional": 1,  # 0 would multiply the demand by 1.2
        }
        for number, (state, curve) in enumerate(curves.items(), 1):
            curve = curve.to(unit)
            lognormal = curve._lognormal()
            cells = (
                ("lognormal", *lognormal)
                if lognormal
                else ("multilinear_CDF", _multilinear(curve, state), "")
            )
            keys = (
                f"LS{number}-{key}"
                for key in ("Family", "Theta_0", "Theta_1", "DamageStateWeights")
            )
            row |= dict(zip(keys, (*cells, ""), strict=True))
        rows.append(row)
    table = pd.DataFrame(rows)
    if not table["ID"].is_unique:
        raise InputError(
            "pelicun allows no hyphen in an ID, and with dots for them two names clash."
        )
    return table.to_csv(index=False, lineterminator="\n")


def _demand_type(curve: Curve) -> str:
    match units.split_measure(curve.measure or ""):
        case ("pga", _):
            return "Peak Ground Acceleration"
        case ("pgv", _):
            return "Peak Ground Velocity"
        case ("psa", (period, units.DEFAULT_DAMPING)):
            return f"Spectral Acceleration|{period}"
        case ("sd", (period, units.DEFAULT_DAMPING)):
            return f"Spectral Displacement|{period}"
    if "depth" in (curve.measure or "").lower():
        return "Peak Inundation Height"
    raise InputError(
        f"No demand type of pelicun's is known for {curve.measure or 'an unknown measure'}. Give "
        "the curve measure= (--measure), or pass demand_type= (--demand-type)."
    )


def _multilinear(curve: Curve, state: str) -> str:
    """pelicun wants a distribution: strictly rising, from exactly 0 to exactly 1."""
    levels = faithful_levels([curve])
    levels = levels[levels > 1e-4]
    if levels.size == 0:
        raise InputError(f"The intensities of {state!r} are too small for pelicun to tell apart.")
    levels = levels[np.diff(levels, prepend=0) > 1e-7]
    # Far end points let a curve hold its end values wherever a demand could be.
    levels = np.concatenate([[0, levels[0] / 1000], levels, [levels[-1] * 1e6]])
    ours = np.concatenate([[0], curve._probability(levels[1:-1]), [1]])
    ramp = _LEAST_RISE * np.arange(ours.size)
    rising = np.minimum(np.maximum.accumulate(ours - ramp), 1 - ramp[-1]) + ramp
    if (change := np.abs(rising - ours).max()) > 0.005:
        warn(
            [
                FitWarning(
                    f"pelicun cannot take the dips in {state!r}; filling them adds up to "
                    f"{change:.2g}."
                )
            ]
        )
    return "|".join(",".join(f"{value:.6g}" for value in part) for part in (levels, rising))
