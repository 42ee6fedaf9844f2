"""Solver processes, which end with all that they started and never outlive their study.

Each carries two marks in its environment: its study's and its parent process's. Run as a program,
this file is the guardian, which ends what bears a parent's mark once that parent has died.
"""

import os
import signal
import subprocess
import sys
import threading
import time
import uuid
from contextlib import suppress
from contextvars import ContextVar
from typing import Any
from weakref import WeakSet

current_study: ContextVar[str] = ContextVar("study", default="FRAGILIS_RUN")
stopped_studies: set[str] = set()


def new_mark() -> str:
    return f"FRAGILIS_RUN_{uuid.uuid4().hex.upper()}"


class _Guardian:
    def __init__(self) -> None:
        self.mark = new_mark()
        self.lock = threading.Lock()
        self.wards: WeakSet[subprocess.Popen[bytes]] = WeakSet()
        self.process: subprocess.Popen[bytes] | None = None

    def wake(self) -> None:
        if self.process is None or self.process.poll() is not None:
            self.dismiss()
            self.process = subprocess.Popen(
                [sys.executable, "-P", __file__, self.mark],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )

    def dismiss(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.communicate()
            self.process = None

    def after_fork(self) -> None:
        """A forked child must not hold its parent's pipe open."""
        if self.process is not None and self.process.stdin:
            self.process.stdin.close()
            self.process.returncode = 0  # it is not this process's to wait for
        self.__init__()  # type: ignore[misc]


_guardian = _Guardian()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_guardian.after_fork)


def start(arguments: list[str], **options: Any) -> "subprocess.Popen[bytes]":
    """In a session of its own, so that a time limit can end its whole group."""
    marks = dict.fromkeys([_guardian.mark, current_study.get()], "1")
    with _guardian.lock:
        _guardian.wake()
        process = subprocess.Popen(
            arguments, start_new_session=True, env=os.environ | marks, **options
        )
        _guardian.wards.add(process)
    return process


def dismiss_guardian() -> None:
    with _guardian.lock:
        if all(ward.poll() is not None for ward in _guardian.wards):
            _guardian.dismiss()


def end(process: "subprocess.Popen[bytes]") -> None:
    """The process, its descendants, and orphans that are still in its group."""
    if process.poll() is None:
        _kill_family(process.pid)
    _kill_group(process.pid)
    process.wait()


def stop_study(mark: str, end_solvers: bool) -> None:
    """Let no further run of a study start in this process."""
    stopped_studies.add(mark)
    if end_solvers:
        _end_marked(mark)


def exit_reason(code: int) -> str:
    if code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    return f"exited with code {code}"


def _end_marked(mark: str) -> None:
    import psutil

    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if mark in process.environ():
                _kill_family(process.pid)
                _kill_group(process.pid)


def _kill_family(pid: int) -> None:
    import psutil

    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        for member in (parent, *parent.children(recursive=True)):
            with suppress(psutil.Error):
                member.kill()


def _kill_group(leader: int) -> None:
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a scheduler signals every process of a job
    sys.stdin.buffer.read()
    for _ in range(2):  # a solver that was just starting bears no mark yet
        _end_marked(sys.argv[1])
        time.sleep(0.3)
