"""How many threads the core may use."""

import os

from fragilis import _checks as check
from fragilis.errors import InputError


def thread_count(threads: int | None = None) -> int:
    """`threads`, or else FRAGILIS_THREADS, or else the cores that this process may run on."""
    if threads is not None:
        return check.count("threads", threads, high=4096)
    if setting := os.environ.get("FRAGILIS_THREADS", "").strip():
        if not setting.isdecimal():
            raise InputError(f"FRAGILIS_THREADS must be a whole number, not {setting!r}.")
        return check.count("FRAGILIS_THREADS", int(setting), high=4096)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
