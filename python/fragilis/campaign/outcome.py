"""One run of a simulator, and its three outcomes: a demand, a collapse or an error."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Outcome:
    demand: float  # inf for a collapse, NaN for an error
    error: str
    seconds: float


def simulate(simulator: Callable[[Any], Any], member: Any) -> Outcome:
    started = time.perf_counter()
    try:
        demand = float(simulator(member))
        error = f"the simulator returned {demand}" if not demand > -math.inf else ""
    except Exception as problem:
        error = f"{type(problem).__name__}: {problem}"
    return Outcome(math.nan if error else demand, error, time.perf_counter() - started)
