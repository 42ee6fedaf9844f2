"""Results, curves, scenarios and pools as versioned JSON.

Only the types listed here are ever built from a file, and no code in one is run. A tag and the
names of its class's fields are the format: to change either, raise VERSION and add a migration.
"""

import base64
import dataclasses
import json
import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from fragilis import errors
from fragilis._files import PathLike, read_text, write_text
from fragilis.errors import FragilisWarning, InputError

VERSION = 1

# For each past version, what turns its content into the next version's.
_MIGRATIONS: dict[int, Callable[[Any], Any]] = {}

_TYPES = {
    "ais": "learners.ais.AIS",
    "asymptotic": "curves.asymptotic.Asymptotic",
    "auto": "learners.auto.Auto",
    "bilinear": "structures.springs.Bilinear",
    "binary data": "fit.binary.Binary",
    "bootstrap": "fit.resampling.Bootstrapped",
    "bouc-wen": "structures.springs.BoucWen",
    "capacity data": "fit.capacities.Capacities",
    "classifier": "learners.models.classifier.Classifier",
    "cloud data": "fit.cloud.Cloud",
    "damage states": "fit.damage_states.DamageStates",
    "draws": "fit.uncertainty.Draws",
    "filtered noise": "motions.filtered_noise.FilteredNoise",
    "fit": "fit.fitted.Fit",
    "flag": "structures.springs.Flag",
    "hazard": "risk.hazard.Hazard",
    "lognormal": "curves.lognormal.Lognormal",
    "margin": "learners.models.classifier.Margin",
    "noise density": "motions.noise_density.NoiseDensity",
    "ordinal data": "fit.ordinal.Ordinal",
    "oscillator": "structures.oscillator.Oscillator",
    "peak-oriented": "structures.springs.PeakOriented",
    "pma": "learners.pma.PMA",
    "polynomial": "fit.surfaces.polynomial.Polynomial",
    "pool": "motions.pool.Pool",
    "posterior": "fit.mcmc.Posterior",
    "random phase": "motions.random_phase.RandomPhase",
    "random": "learners.random.Random",
    "rate": "risk.rate.AnnualRate",
    "record": "motions.record.Record",
    "reliability": "learners.uncertain.result.Reliability",
    "result": "learners.result.Result",
    "scaled result": "campaign.scaled.ScaledResult",
    "scaling": "learners.models.scaling.Scaling",
    "scenario": "motions.scenario.Scenario",
    "severity": "learners.models.severity.Severity",
    "shear building": "structures.building.ShearBuilding",
    "skew": "fit.uncertainty.Skew",
    "surface": "fit.surfaces.surface.Surface",
    "svm": "learners.svm.SVM",
    "tabulated": "curves.tabulated.Tabulated",
    "terms": "learners.models.severity.Terms",
    "test": "fit.goodness.Test",
    "tsunami building": "structures.tsunami.TsunamiBuilding",
}
_TAGS = {f"fragilis.{path}": tag for tag, path in _TYPES.items()}
_DTYPES = {"f": "<f8", "i": "<i8", "u": "<i8", "b": "|b1"}
_LONGEST_READABLE_ARRAY = 1000  # longer ones are packed in base64


def save(result: Any, path: PathLike) -> None:
    """Write a result, curve, scenario, pool or record, or a list or dict of them, as JSON."""
    write_text(path, dumps(result))


def load(path: PathLike) -> Any:
    """Read what `save` wrote, in this release or an earlier one."""
    return loads(read_text(path), str(path))


def dumps(result: Any) -> str:
    document = {"format": "fragilis", "version": VERSION, "content": _encode(result)}
    return json.dumps(document, allow_nan=False) + "\n"


def loads(text: str, source: str = "The text") -> Any:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is damaged, or is not JSON: {error}.") from None
    if not isinstance(document, dict) or document.get("format") != "fragilis":
        raise InputError(f"{source} was not written by fragilis.")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{source} has format version {version}, from a newer fragilis; this one reads up to "
            f"{VERSION}. Upgrade fragilis."
        )
    try:
        content = document["content"]
        for step in range(document["version"], VERSION):
            content = _MIGRATIONS[step](content)
        return _decode(content)
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{source} is damaged: {type(error).__name__}: {error}") from None


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": str(value)}
    if value is None or value is pd.NA:
        return None
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_encode(item) for item in value]
    if isinstance(value, tuple):
        return {"type": "tuple", "items": _encode(list(value))}
    if isinstance(value, dict):
        return {"type": "dict", "items": [_encode(list(pair)) for pair in value.items()]}
    if isinstance(value, np.ndarray) and value.dtype.kind in _DTYPES:
        return _encode_array(value)
    if isinstance(value, pd.DataFrame):
        return _encode_table(value)
    if isinstance(value, FragilisWarning):
        return {"type": "warning", "kind": type(value).__name__, "message": str(value)}
    if tag := _TAGS.get(f"{type(value).__module__}.{type(value).__name__}"):
        names = [field.name for field in dataclasses.fields(value)]
        return {"type": tag, **{name: _encode(getattr(value, name)) for name in names}}
    raise InputError(
        f"Cannot save a {type(value).__name__}; save takes results, curves, scenarios and pools."
    )


def _encode_array(array: Any) -> dict[str, Any]:
    dtype = _DTYPES[array.dtype.kind]
    head = {"type": "array", "dtype": dtype, "shape": list(array.shape)}
    if array.size > _LONGEST_READABLE_ARRAY:
        return {**head, "base64": base64.b64encode(array.astype(dtype).tobytes()).decode()}
    return {**head, "values": _encode(array.ravel().tolist())}


def _encode_table(table: pd.DataFrame) -> dict[str, Any]:
    def cells(column: Any) -> Any:
        plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in _DTYPES
        return _encode(column.to_numpy() if plain else column.tolist())

    numbered = table.index.equals(pd.RangeIndex(len(table)))
    return {
        "type": "table",
        "index": None if numbered else cells(table.index),
        "index_name": table.index.name,
        "columns": [[_encode(name), cells(column)] for name, column in table.items()],
        "nullable": [name for name, column in table.items() if column.dtype == "boolean"],
    }


def _decode(node: Any) -> Any:
    if isinstance(node, list):
        return [_decode(item) for item in node]
    if not isinstance(node, dict):
        return node
    fields = {name: _decode(value) for name, value in node.items()}
    match fields.pop("type"):
        case "float":
            return float(fields["value"])
        case "tuple":
            return tuple(fields["items"])
        case "dict":
            return dict(fields["items"])
        case "array" if fields["dtype"] in _DTYPES.values():
            if "values" in fields:
                return np.array(fields["values"], fields["dtype"]).reshape(fields["shape"])
            data = base64.b64decode(fields["base64"], validate=True)
            return np.frombuffer(data, fields["dtype"]).reshape(fields["shape"]).copy()
        case "table":
            table = pd.DataFrame(dict(fields["columns"]), index=fields["index"])
            nullable = dict.fromkeys(fields["nullable"], "boolean")
            return table.astype(nullable).rename_axis(fields["index_name"])
        case "warning" if issubclass(kind := getattr(errors, fields["kind"]), FragilisWarning):
            return kind(fields["message"])
        case tag:
            module, _, name = _TYPES[tag].rpartition(".")
            return getattr(import_module(f"fragilis.{module}"), name)(**fields)
