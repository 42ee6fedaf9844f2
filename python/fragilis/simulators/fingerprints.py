"""The name under which a ledger knows a model."""

from dataclasses import fields, is_dataclass
from typing import Any

from fragilis.errors import InputError
from fragilis.structures.structure import Structure
from fragilis.structures.tsunami import TsunamiBuilding


def model_name(simulator: Any, model_id: str | None, required: bool) -> str:
    if model_id is not None:
        return str(model_id)
    if isinstance(simulator, Structure | TsunamiBuilding):
        return _spelled(simulator)
    if name := getattr(simulator, "fingerprint", lambda: None)():
        return name
    if required:
        raise InputError(
            "A ledger cannot tell one Python function from another. Name this one with "
            "model_id='frame v1', and change the name whenever the model changes."
        )
    return getattr(simulator, "__qualname__", type(simulator).__name__)


def _spelled(value: Any) -> str:
    """Defaults are left out, so that an option added later does not disown a ledger."""
    if is_dataclass(value):
        given = [f for f in fields(value) if getattr(value, f.name) != f.default]
        listed = ", ".join(f"{f.name}={_spelled(getattr(value, f.name))}" for f in given)
        return f"{type(value).__name__}({listed})"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_spelled, value))}]"
    return str(value) if value is None else f"{float(value):.15g}"
