"""An OpenSeesPy model as a simulator."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fragilis.campaign.isolated import Isolated
from fragilis.campaign.python_file import PythonFile
from fragilis.errors import InputError


class OpenSees(Isolated):
    """Runs a model in worker processes, because OpenSees holds global state, leaks, and can crash.

    Parameters
    ----------
    model : callable or str
        `model(record)` builds the model, analyses it and returns the demand. It starts from a wiped
        domain, and should raise `fg.NotConverged` when `analyze` fails. A reference such as
        "frame.py:peak_drift" lets a ledger fingerprint the file.
    timeout : float, optional
        The longest that one run may take, in s.
    recycle : int
        A worker is replaced after this many runs, and after any error.
    """

    def __init__(
        self, model: Callable[..., Any] | str, *, timeout: float | None = None, recycle: int = 20
    ) -> None:
        if find_spec("openseespy") is None:
            raise InputError("OpenSeesPy is not installed. Install the extra fragilis[opensees].")
        function = PythonFile.find(model, Path.cwd()) if isinstance(model, str) else model
        super().__init__(function, timeout=timeout, recycle=recycle)

    def _task(self) -> Callable[..., Any]:
        return partial(_on_a_clean_domain, self.function)


def _on_a_clean_domain(model: Callable[..., Any], /, *arguments: Any, **variables: Any) -> Any:
    from openseespy import opensees

    opensees.wipe()
    return model(*arguments, **variables)
