"""Several curves under names, from whatever holds them."""

from collections.abc import Mapping
from typing import Any

from fragilis.curves.curve import Curve
from fragilis.errors import InputError


def named_curves(source: Any) -> dict[str, Curve]:
    """From a curve, a list or dict of them, or a result. A lone curve is named 'failure'."""
    if isinstance(source, Curve):
        return {"failure": source}
    if isinstance(getattr(source, "curves", None), Mapping):
        return {
            "failure" if key is None else f"demand above {key:g}": c
            for key, c in source.curves.items()
        }
    if isinstance(source, list | tuple):
        source = dict(enumerate(source, 1))
    if not isinstance(source, Mapping) or not source:
        raise InputError(
            f"Expected a curve, several curves or a result, not {type(source).__name__}."
        )
    named = {}
    for key, member in source.items():
        name = f"DS{key}" if isinstance(key, int) else str(key)
        if isinstance(member, Curve):
            named[name] = member
        else:
            named |= {f"{key}, {inner}": curve for inner, curve in named_curves(member).items()}
    return named
