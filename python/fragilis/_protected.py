"""What a result hands out cannot change the result."""

from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np
import pandas as pd

_Class = TypeVar("_Class", bound=type)
_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


def protected(cls: _Class) -> _Class:
    """Make a frozen dataclass hand out copies of its arrays, tables, lists and dicts."""
    for field in fields(cls):
        setattr(cls, field.name, _CopiedField(field.name))
    return cls


@dataclass(frozen=True)
class _CopiedField:
    name: str

    def __get__(self, instance: object, owner: type) -> Any:
        return self if instance is None else _copied(vars(instance)[self.name])

    def __set__(self, instance: object, value: Any) -> None:
        vars(instance)[self.name] = value


def _copied(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.copy(order="K")
    if isinstance(value, pd.DataFrame):
        return value.copy(deep=not _COPIES_ON_WRITE)
    if isinstance(value, dict):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_copied(item) for item in value]
    return value
