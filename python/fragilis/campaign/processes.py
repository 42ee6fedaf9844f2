"""Child processes that can be ended together with everything that they started."""

import os
import signal
import subprocess
from contextlib import suppress
from typing import Any
from weakref import WeakSet

_started: WeakSet["subprocess.Popen[bytes]"] = WeakSet()


def start(arguments: list[str], **options: Any) -> "subprocess.Popen[bytes]":
    process = subprocess.Popen(arguments, start_new_session=True, **options)
    _started.add(process)
    return process


def end(process: "subprocess.Popen[bytes]") -> None:
    """The process, its descendants, and orphans that are still in its group."""
    import psutil

    family = []
    if process.poll() is None:
        with suppress(psutil.Error):
            family = psutil.Process(process.pid).children(recursive=True)
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    for member in (process, *family):
        with suppress(psutil.Error):
            member.kill()
    process.wait()


def end_all() -> None:
    """For Ctrl-C, which children in sessions of their own do not see."""
    for process in list(_started):
        if process.poll() is None:
            end(process)


def exit_reason(code: int) -> str:
    if code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    return f"exited with code {code}"
