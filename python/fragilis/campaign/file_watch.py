"""Holds a ledger to the files of its model, so that it never serves another model's runs."""

import hashlib
from pathlib import Path

from fragilis.campaign.ledger import Ledger
from fragilis.errors import LedgerError, LedgerWarning, warn
from fragilis.simulators.model_files import ModelFiles

_SETTING = "model files"
_UNKNOWABLE = "files whose names it builds as it runs, its libraries and its environment"


class FileWatch:
    """A mentioned file that changes as runs are made is the model's output, and is let go."""

    def __init__(self, files: ModelFiles, ledger: Ledger, model: str, named_by_user: bool) -> None:
        self._ledger, self._read, self._named_by_user = ledger, set(files.read), named_by_user
        self._paths = {
            name: path
            for name, path in (files.mentioned | files.read).items()
            if not str(path.resolve()).startswith(str(ledger.path))
        }
        self._stamps = {name: _stamp(path) for name, path in self._paths.items()}
        self._first_run = True
        self._told_of_reuse = named_by_user
        hashes = {name: _hash(path) for name, path in self._paths.items()}
        kept = ledger.setting(_SETTING, lambda: hashes) if ledger.has_results() else hashes
        # A mentioned file that was not there at the start is one that the model has written.
        self._hashes = {n: h for n, h in hashes.items() if n in kept or n in self._read}
        if changed := [
            name for name in self._hashes if kept.get(name, hashes[name]) != hashes[name]
        ]:
            self._object(changed, model)
        ledger.set(_SETTING, self._hashes)

    def describe(self) -> str:
        names = list(self._hashes)
        listed = ", ".join(names[:12]) + (f" and {len(names) - 12} more" if names[12:] else "")
        return f"Fingerprinted: {listed}. Not fingerprinted: {_UNKNOWABLE}."

    def note_reuse(self) -> None:
        if not self._told_of_reuse:
            self._told_of_reuse = True
            advice = "If any of those has changed, use a new ledger; files= adds to the list."
            warn([LedgerWarning(f"Reusing the ledger's runs. {self.describe()} {advice}")])

    def edited(self) -> list[str]:
        """The files known to be read that have changed since the study began."""
        changed = [name for name in self._hashes if self._has_changed(name)]
        if written := [name for name in changed if name not in self._read]:
            self._hashes = {n: h for n, h in self._hashes.items() if n not in written}
            self._ledger.set(_SETTING, self._hashes)
            if not self._first_run:
                message = (
                    f"{', '.join(written)} changed while the study ran, and is not fingerprinted "
                    "from here on. If the model reads it, the ledger now mixes two models."
                )
                warn([LedgerWarning(message)])
        self._first_run = False
        return [name for name in changed if name in self._read]

    def _has_changed(self, name: str) -> bool:
        path = self._paths[name]
        if (stamp := _stamp(path)) == self._stamps[name]:
            return False
        if name in self._read and stamp and _hash(path) == self._hashes[name]:
            self._stamps[name] = stamp  # saved again, unchanged
            return False
        return True

    def _object(self, changed: list[str], model: str) -> None:
        fact = f"{', '.join(changed)} changed after {self._ledger.path} got its runs."
        if not self._named_by_user:
            raise LedgerError(
                f"{fact} They are runs of another model: use a new ledger, or a new output folder. "
                f"If the change cannot alter results, pass model_id={model!r}."
            )
        warn([LedgerWarning(f"{fact} They are reused, since the model_id is the same.")])


def _hash(path: Path) -> str:
    """Of the content; for a Python file, whatever its line ends."""
    if path.suffix == ".py":
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        return path.stat().st_size, path.stat().st_mtime_ns
    except OSError:
        return None
