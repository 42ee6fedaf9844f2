"""A function in a user's Python file, as a simulator."""

import runpy
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from fragilis._files import read_bytes
from fragilis.errors import InputError


@dataclass(frozen=True)
class PythonFile:
    """Holds only a path and a name, so that any worker process can load the function."""

    path: Path
    function: str
    source: bytes

    @classmethod
    def find(cls, reference: str, base: Path) -> "PythonFile":
        name, _, function = reference.rpartition(":")
        if not name or not function.isidentifier():
            raise InputError(f"Name the function as 'model.py:peak_drift', not {reference!r}.")
        path = (base / name).resolve()
        simulator = cls(path, function, read_bytes(path))
        _load(simulator)
        return simulator

    def __call__(self, *arguments: Any, **variables: Any) -> Any:
        return _load(self)(*arguments, **variables)


@cache
def _load(file: PythonFile) -> Callable[..., Any]:
    if str(file.path.parent) not in sys.path:
        sys.path.append(str(file.path.parent))  # for the modules beside it
    try:
        names = runpy.run_path(str(file.path), run_name=file.path.stem)
    except Exception as error:
        raise InputError(f"{file.path} does not load: {type(error).__name__}: {error}") from error
    if not callable(function := names.get(file.function)):
        raise InputError(f"{file.path} defines no function {file.function!r}.")
    return function
