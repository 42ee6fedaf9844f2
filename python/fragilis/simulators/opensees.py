"""An OpenSeesPy model as a simulator."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fragilis._files import PathLike
from fragilis.errors import InputError
from fragilis.simulators.isolated import Isolated
from fragilis.simulators.model_files import ModelFiles
from fragilis.simulators.python_file import PythonFile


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
    files : list of paths
        Files or folders that the model reads, for a ledger to fingerprint.
    """

    def __init__(
        self,
        model: Callable[..., Any] | str,
        *,
        timeout: float | None = None,
        recycle: int = 20,
        files: Sequence[PathLike] = (),
    ) -> None:
        if find_spec("openseespy") is None:
            raise InputError("OpenSeesPy is not installed. Install the extra fragilis[opensees].")
        function = PythonFile.find(model, Path.cwd()) if isinstance(model, str) else model
        super().__init__(function, timeout=timeout, recycle=recycle, files=files)

    def model_files(self) -> ModelFiles | None:
        if (files := super().model_files()) is None:
            return None
        installed = metadata.distributions(name="openseespy")  # none, if built from its source
        contents = [file for package in installed for file in package.files or []]
        release = [Path(file.locate()) for file in contents if file.name == "METADATA"]
        solver = {"OpenSeesPy": release[0]} if release else {}
        return ModelFiles(files.read | solver, files.mentioned)

    def _task(self) -> Callable[..., Any]:
        return partial(_on_a_clean_domain, self.function)


def _on_a_clean_domain(model: Callable[..., Any], /, *arguments: Any, **variables: Any) -> Any:
    from openseespy import opensees

    opensees.wipe()
    return model(*arguments, **variables)
