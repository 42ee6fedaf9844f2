"""The one function that the R package calls. It bends R's habits to Python's, and holds no more."""

import inspect
import re
import warnings
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

import fragilis
from fragilis.campaign.outcome import RunFailed
from fragilis.errors import InputError
from fragilis.r.wire import RFunction, pack, unpack

_POSITIONS = ("site", "channel", "indices")  # counted from 1 in R
_OUTCOMES = ("failures", "exceeded", "censored", "collapsed")


def call(
    target: Mapping[str, Any], name: str, arguments: Mapping[str, Any], draw_seed: Callable[[], int]
) -> dict[str, Any]:
    """Read the attribute `name` of `target`, or of fragilis, and call it if there are `arguments`.

    Errors and warnings are returned, for R to raise as its own.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", fragilis.FragilisWarning)
        try:
            answer = _answer(unpack(target), name, arguments, draw_seed)
        except (InputError, RunFailed, LookupError, AttributeError) as error:
            message = re.sub(r"\b([Ee]ntry) (\d+)", lambda m: f"{m[1]} {int(m[2]) + 1}", str(error))
            answer = {"kind": "error", "type": type(error).__name__, "message": message}
        except Exception as error:
            answer = {
                "kind": "error",
                "type": type(error).__name__,
                "message": f"{type(error).__name__}: {error}",
            }
    doubts = {str(warning.message): warning.category.__name__ for warning in caught}
    return {"value": answer, "warnings": list(doubts), "types": list(doubts.values())}


def _answer(
    target: Any, name: str, arguments: Mapping[str, Any], draw_seed: Callable[[], int]
) -> dict[str, Any]:
    member: Any = reduce(getattr, name.split("."), fragilis if target is None else target)
    if arguments["kind"] == "null":
        return {"kind": "method"} if inspect.ismethod(member) else pack(member)
    values = list(map(unpack, arguments["items"]))
    if name == "__getitem__":
        return _items(target, values[0])
    names = arguments.get("names") or [""] * len(values)
    positional = [value for key, value in zip(names, values, strict=True) if not key]
    try:
        bound = inspect.signature(member).bind(
            *positional, **{k: v for k, v in zip(names, values, strict=True) if k}
        )
    except TypeError as error:
        raise InputError(f"{name}(): {error}.") from None
    for key, value in bound.arguments.items():
        bound.arguments[key] = _adapted(key, value)
    seed = bound.signature.parameters.get("seed")
    if (
        seed
        and seed.default is None
        and bound.arguments.get("seed") is None
        and not _draws_none(bound)
    ):
        bound.arguments["seed"] = draw_seed()  # so that set.seed decides
    if isinstance(bound.arguments.get("simulator"), RFunction) and bound.kwargs.get("executor"):
        raise InputError("An R function runs in this session only. For workers, use a study file.")
    result = member(*bound.args, **bound.kwargs)
    return pack(result + 1 if name == "ask" else result)


def _draws_none(bound: inspect.BoundArguments) -> bool:
    """A ledger keeps its own seed, and given noise needs none."""
    return bound.kwargs.get("ledger") is not None or bound.kwargs.get("noise") is not None


def _adapted(key: str, value: Any) -> Any:
    if key in _POSITIONS and not isinstance(value, str):
        return value - 1
    if key in _OUTCOMES and isinstance(value, pd.Categorical):
        if len(value.categories) != 2:
            raise InputError(f"A factor of {key} needs two levels, of which the second is failure.")
        return np.where(value.isna(), np.nan, value.codes)
    return value


def _items(container: Any, keys: Any) -> dict[str, Any]:
    """A damage state by its number, or members of a pool by positions from 1."""

    def item(key: float) -> Any:
        if key != int(key) or not (
            key in container if isinstance(container, Mapping) else 1 <= key <= len(container)
        ):
            raise InputError(f"There is no item {key:g} in {container!r}.")
        return container[int(key) - (not isinstance(container, Mapping))]

    return pack([item(key) for key in keys.tolist()] if np.ndim(keys) else item(keys))
