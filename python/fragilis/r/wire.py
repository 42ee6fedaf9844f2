"""Values on their way to or from R, as plain dicts, lists, text and bytes.

Vectors cross as one block of bytes. No NumPy array is handed over, since older releases of
reticulate cannot convert those of NumPy 2. R/R/wire.R is the other half.
"""

import uuid
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from fragilis import store
from fragilis.campaign.outcome import RunFailed
from fragilis.curves.curve import Curve
from fragilis.errors import InputError, NotConverged
from fragilis.fit.fitted import Fit
from fragilis.motions.record import Record

_NA = np.iinfo(np.int32).min  # of R's integers and logicals
_loaded = lru_cache(maxsize=8)(store.loads)
_live: dict[str, Any] = {}  # what cannot be saved, such as a design under way


def pack(value: Any) -> dict[str, Any]:
    if value is None:
        return {"kind": "null"}
    if isinstance(value, str | Warning):
        return {"kind": "text", "values": [str(value)]}
    if isinstance(value, Record):
        return pack({"acc": value.acc, "dt": value.dt, "name": value.name}) | {
            "class": ["fragilis_record"]
        }
    if isinstance(value, pd.DataFrame):
        return _pack_table(value)
    if isinstance(value, pd.Series):
        return pack(value.to_dict())
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return pack(value._asdict())
    if (
        isinstance(value, list | tuple)
        and value
        and all(isinstance(v, int | float | str | Warning) for v in value)
    ):
        value = np.array([str(v) if isinstance(v, Warning) else v for v in value])
    if isinstance(value, np.ndarray | np.generic | int | float):
        return _pack_array(np.asarray(value))
    if isinstance(value, list | tuple):
        return {"kind": "list", "items": list(map(pack, value))}
    if isinstance(value, dict):
        names = [
            f"{key:.15g}" if isinstance(key, float) else str(key or "failure") for key in value
        ]
        return {"kind": "list", "items": list(map(pack, value.values())), "names": names}
    return _pack_object(value)


def _pack_array(array: Any) -> dict[str, Any]:
    if array.dtype.kind not in "biuf":
        return {"kind": "text", "values": [str(item) for item in array.ravel()]}
    kind, dtype = ("logical", "<i4") if array.dtype.kind == "b" else ("double", "<f8")
    packed = {"kind": kind, "bytes": bytearray(array.astype(dtype).tobytes("F"))}
    return packed | ({"dim": list(array.shape)} if array.ndim > 1 else {})


def _pack_table(table: pd.DataFrame) -> dict[str, Any]:
    def column(values: pd.Series) -> dict[str, Any]:
        if values.dtype == "boolean":
            return {
                "kind": "logical",
                "bytes": bytearray(values.astype("Int32").to_numpy("<i4", na_value=_NA)),
            }
        return _pack_array(
            values.to_numpy() + 1 if values.name in ("index", "source") else values.to_numpy()
        )

    if not table.index.equals(pd.RangeIndex(len(table))):
        table = table.rename_axis(table.index.name or "name").reset_index()
    items = [column(values) for _, values in table.items()]
    return {"kind": "list", "items": items, "names": list(map(str, table)), "rows": len(table)}


def _pack_object(value: Any) -> dict[str, Any]:
    kinds = {"fragilis_fit": isinstance(value, Fit), "fragilis_curve": isinstance(value, Curve)}
    kinds |= {
        "fragilis_result": hasattr(value, "curves"),
        "fragilis_surface": hasattr(value, "polynomial"),
    }
    kinds["fragilis_states"] = isinstance(value, Mapping)
    classes = [name for name, holds in kinds.items() if holds]
    try:
        fields = {"state": store.dumps(value)}
    except InputError:
        fields = {"token": uuid.uuid4().hex}
        _live[fields["token"]] = value
    return pack(fields) | {"class": [*sorted(classes, reverse=True), "fragilis_object"]}


def unpack(wire: Mapping[str, Any]) -> Any:
    match wire["kind"]:
        case "null":
            return None
        case "function":
            return RFunction(wire["call"])
        case "list":
            return _unpack_list(wire)
        case "factor":
            codes = np.frombuffer(wire["bytes"], "<i4")
            return pd.Categorical.from_codes(
                np.where(codes == _NA, 0, codes) - 1, wire["levels"], wire["ordered"]
            )
        case "text":
            return wire["values"][0] if wire.get("scalar") else list(wire["values"])
    values = np.frombuffer(wire["bytes"], "<f8" if wire["kind"] == "double" else "<i4")
    if wire["kind"] == "logical":
        values = np.where(values == _NA, np.nan, values) if (values == _NA).any() else values != 0
    if wire.get("names"):
        return dict(zip(wire["names"], values.tolist(), strict=True))
    return (
        values.item()
        if wire.get("scalar")
        else values.reshape(wire.get("dim") or -1, order="F").copy()
    )


def _unpack_list(wire: Mapping[str, Any]) -> Any:
    items, classes = list(map(unpack, wire["items"])), wire.get("class") or []
    if not wire.get("names"):
        return items
    fields = dict(zip(wire["names"], items, strict=True))
    if "data.frame" in classes:
        return pd.DataFrame(fields)
    if "fragilis_record" in classes:
        return Record(fields["acc"], fields["dt"], name=fields.get("name", ""))
    if "fragilis_object" not in classes:
        return fields
    if "state" in fields:
        return _loaded(fields["state"])
    if fields["token"] not in _live:
        raise InputError("This object lasts for one R session only. Make it again.")
    return _live[fields["token"]]


class RFunction:
    """Calls R with packed arguments. R answers with a packed value, or an error."""

    def __init__(self, call: Any) -> None:
        self._call = call

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        names = [""] * len(arguments) + list(named)
        answer = self._call(
            {
                "kind": "list",
                "items": list(map(pack, [*arguments, *named.values()])),
                "names": names,
            }
        )
        if answer["kind"] == "error":
            raise (NotConverged if answer["not_converged"] else RunFailed)(answer["message"])
        return unpack(answer)

    def __reduce__(self) -> Any:
        raise InputError(
            "An R function cannot be sent to a worker. Use a study file's simulator.r."
        )
