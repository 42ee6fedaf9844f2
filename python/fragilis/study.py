"""A study file, read into objects and run."""

import glob
import hashlib
import re
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from fragilis import _checks as check
from fragilis import _progress, store
from fragilis._files import PathLike, read_text
from fragilis.campaign.python_file import PythonFile
from fragilis.errors import InputError, warn
from fragilis.formats.records import read_record
from fragilis.learners.loop import METHODS, learn
from fragilis.learners.result import Result
from fragilis.motions.intensity import MeasurePlan
from fragilis.motions.pool import MAX_POOL_SIZE, fingerprint
from fragilis.motions.scenario import Scenario
from fragilis.structures.oscillator import Oscillator
from fragilis.structures.springs import Bilinear


def run_study(
    path: PathLike,
    out: PathLike | None = None,
    *,
    threads: int | None = None,
    progress: bool = False,
) -> Result:
    """Run the study that a TOML file describes.

    Parameters
    ----------
    path : str or Path
    out : str or Path, optional
        The folder that keeps the identified scenario for the next run. By default it is beside
        the study file: `study-results` for `study.toml`.
    threads : int, optional
    progress : bool
        Show progress bars on standard error.
    """
    file, text = Path(path), read_text(path)
    study, folder = _parse(text, file), Path(out or default_folder(file))
    analysis, seed = study.analysis, check.seed(study.analysis.seed)
    try:  # everything that can be checked is, before the long part starts
        simulator = study.build_simulator(file.parent)
        proxy = study.proxy.build() if study.proxy else None
        learner = analysis.learner()
        check.count("size", study.motions.size, high=MAX_POOL_SIZE)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    with _progress.shown(progress):
        scenario = study.motions.scenario(file.parent, folder, threads)
        pool = scenario.pool(
            study.motions.size, seed if study.motions.seed is None else study.motions.seed
        )
        result = learn(
            pool,
            simulator,
            analysis.threshold,
            analysis.im,
            analysis.budget,
            seed,
            method=learner,
            proxy=proxy,
            threads=threads,
        )
    inputs = {
        "study": hashlib.sha256(text.encode()).hexdigest(),
        "records": scenario.records_hash or "the embedded scenario",
    }
    return replace(result, provenance=inputs | result.provenance)


def default_folder(study: Path) -> Path:
    return study.with_name(f"{study.stem}-results")


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, protected_namespaces=())


class _Motions(_Section):
    records: str | list[str] | None = None
    unit: str | None = None
    dt: float | None = None
    model: str = "filtered_noise"
    size: int = 100_000
    seed: int | None = None

    def scenario(self, base: Path, folder: Path, threads: int | None) -> Scenario:
        if self.records is None:
            check.choice("Without records, model", self.model, ["filtered_noise"])
            return Scenario.default()
        records = [read_record(path, self.dt, self.unit) for path in self._paths(base)]
        # Identification differs in its last digits between machines, so it is done once and kept.
        kept = folder / f"scenario-{self.model}-{fingerprint(records)[:12]}.json"
        if kept.exists():
            scenario = store.load(kept)
            warn(scenario.warnings)
            return scenario
        scenario = Scenario.from_records(records, self.model, threads=threads)
        store.save(scenario, kept)
        return scenario

    def _paths(self, base: Path) -> list[Path]:
        paths: list[Path] = []
        for pattern in [self.records] if isinstance(self.records, str) else self.records or []:
            names = sorted(glob.glob(pattern, root_dir=base, recursive=True))  # noqa: PTH207
            if not names:
                raise InputError(
                    f"No file matches records = {pattern!r}, taken from {base.resolve()}."
                )
            paths += [base / name for name in names]
        return list(dict.fromkeys(paths))


class _Spring(_Section):
    kind: Literal["bilinear"]
    yield_displacement: float
    hardening: float


class _Structure(_Section):
    frequency: float
    damping: float
    spring: _Spring | None = None
    substeps: int | None = None

    def build(self) -> Oscillator:
        spring = Bilinear(**self.spring.model_dump(exclude={"kind"})) if self.spring else None
        return Oscillator(self.frequency, self.damping, spring, self.substeps)


class _Simulator(_Section):
    python: str


class _Analysis(_Section):
    method: str = "auto"
    options: dict[str, Any] = {}
    im: str
    threshold: float | list[float]
    budget: int
    seed: int | None = None

    def learner(self) -> Any:
        MeasurePlan([self.im])
        check.count("budget", self.budget, low=2)
        kind = METHODS[check.choice("method", self.method, METHODS)]
        for name in self.options:
            check.choice(
                f"An option of {self.method}", name, kind.__dataclass_fields__.keys() - {"name"}
            )
        return kind(**self.options)


class _Study(_Section):
    motions: _Motions = _Motions()
    structure: _Structure | None = None
    simulator: _Simulator | None = None
    proxy: _Structure | None = None
    analysis: _Analysis

    def build_simulator(self, base: Path) -> Any:
        if self.structure and not self.simulator:
            return self.structure.build()
        if self.simulator and not self.structure:
            return PythonFile.find(self.simulator.python, base)
        raise InputError("give either [structure] or [simulator].")


def _parse(text: str, file: Path) -> _Study:
    try:
        return _Study.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}.") from None
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    keys = {name for section in _Section.__subclasses__() for name in section.model_fields}
    place = [part for part in map(str, fault["loc"]) if part in keys]
    if fault["type"] == "extra_forbidden":
        place = list(map(str, fault["loc"]))
        hint = (
            " It belongs in another section."
            if place[-1] in keys
            else check.suggest(place[-1], keys)
        )
        problem = f"unknown key {'.'.join(place)!r}.{hint}"
    elif fault["type"] == "missing":
        raise InputError(f"{file}: {'.'.join(place)} is missing. Add it.")
    else:
        problem = f"{'.'.join(place)} = {fault['input']!r}: {fault['msg'].lower()}."
    found = re.search(rf"^[^#\n]*?\b{re.escape(place[-1])}\s*[=\]]", text, re.MULTILINE)
    line = f", line {text.count(chr(10), 0, found.start()) + 1}" if found else ""
    raise InputError(f"{file}{line}: {problem}")
