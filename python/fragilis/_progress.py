"""Progress bars on standard error. Long jobs report to `task`; nothing shows outside `shown`."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

_display: ContextVar[Any] = ContextVar("progress", default=None)


@contextmanager
def shown(enabled: bool = True) -> Iterator[None]:
    if not enabled or _display.get() is not None:
        yield
        return
    from rich import console, progress

    display = progress.Progress(
        "{task.description}",
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=console.Console(stderr=True),
        redirect_stdout=False,
    )
    with display, _reporting_to(display):
        yield


def hidden() -> AbstractContextManager[None]:
    """For the inner passes of a job that has a bar of its own."""
    return _reporting_to(None)


@contextmanager
def _reporting_to(display: Any) -> Iterator[None]:
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


def task(description: str, total: int | None) -> Callable[[int], None]:
    """Start a bar, and return the function that advances it."""
    display = _display.get()
    if display is None:
        return lambda done: None
    bar = display.add_task(description, total=total)
    return lambda done: display.advance(bar, done)
