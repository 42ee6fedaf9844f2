"""Fragility curves from few simulations, with intervals that cover."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fragilis.errors import FragilisWarning, InputError, NotConverged

if TYPE_CHECKING:
    from fragilis import learners
    from fragilis.campaign.ledger import read_ledger
    from fragilis.curves.lognormal import Lognormal
    from fragilis.fit.capacities import fit_ida
    from fragilis.fit.cloud import fit_cloud
    from fragilis.fit.damage_states import fit_damage_states
    from fragilis.fit.mcmc import posterior
    from fragilis.fit.nonparametric import fit_nonparametric
    from fragilis.fit.outcomes import fit_lognormal
    from fragilis.fit.power_transform import boxcox
    from fragilis.fit.resampling import bootstrap
    from fragilis.fit.surfaces.fitting import fit_surface
    from fragilis.formats.exports import export
    from fragilis.formats.hazard import read_hazard
    from fragilis.formats.records import list_channels, read_record
    from fragilis.formats.records.suite import read_records
    from fragilis.motions.filtered_noise import FilteredNoise
    from fragilis.motions.intensity import measures, response_spectrum, rotd_spectrum
    from fragilis.motions.pool import Pool
    from fragilis.motions.record import Record
    from fragilis.motions.scenario import Scenario
    from fragilis.report.writing import write_report
    from fragilis.results.result import Result
    from fragilis.risk.hazard import Hazard
    from fragilis.risk.rate import annual_rate
    from fragilis.simulators.command import Command
    from fragilis.simulators.opensees import OpenSees
    from fragilis.store import load, save
    from fragilis.structures.building import ShearBuilding
    from fragilis.structures.oscillator import Oscillator
    from fragilis.structures.parametric import Parametric
    from fragilis.structures.springs import Bilinear, BoucWen, Flag, PeakOriented
    from fragilis.structures.tsunami import TsunamiBuilding
    from fragilis.studies.from_file import run_study
    from fragilis.studies.learning import learn
    from fragilis.studies.scaling import run_ida, run_stripes
    from fragilis.studies.surfaces import learn_surface
    from fragilis.studies.uncertain import reliability

# Where each public name lives. Each loads on first use, which keeps the import light.
_HOMES = {
    "Bilinear": "structures.springs",
    "BoucWen": "structures.springs",
    "Command": "simulators.command",
    "FilteredNoise": "motions.filtered_noise",
    "Flag": "structures.springs",
    "Hazard": "risk.hazard",
    "Lognormal": "curves.lognormal",
    "OpenSees": "simulators.opensees",
    "Oscillator": "structures.oscillator",
    "Parametric": "structures.parametric",
    "PeakOriented": "structures.springs",
    "Pool": "motions.pool",
    "Record": "motions.record",
    "Result": "results.result",
    "Scenario": "motions.scenario",
    "ShearBuilding": "structures.building",
    "TsunamiBuilding": "structures.tsunami",
    "annual_rate": "risk.rate",
    "bootstrap": "fit.resampling",
    "boxcox": "fit.power_transform",
    "export": "formats.exports",
    "fit_cloud": "fit.cloud",
    "fit_damage_states": "fit.damage_states",
    "fit_ida": "fit.capacities",
    "fit_lognormal": "fit.outcomes",
    "fit_nonparametric": "fit.nonparametric",
    "fit_surface": "fit.surfaces.fitting",
    "learn": "studies.learning",
    "learn_surface": "studies.surfaces",
    "list_channels": "formats.records",
    "load": "store",
    "measures": "motions.intensity",
    "posterior": "fit.mcmc",
    "read_hazard": "formats.hazard",
    "read_ledger": "campaign.ledger",
    "read_record": "formats.records",
    "read_records": "formats.records.suite",
    "reliability": "studies.uncertain",
    "response_spectrum": "motions.intensity",
    "rotd_spectrum": "motions.intensity",
    "run_ida": "studies.scaling",
    "run_stripes": "studies.scaling",
    "run_study": "studies.from_file",
    "save": "store",
    "write_report": "report.writing",
}

__all__ = ["FragilisWarning", "InputError", "NotConverged", "learners", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in ("errors", "learners", "r"):
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
