"""Data rebuilt from the `kind` and the `columns()` by which they are stored."""

from typing import Any

from fragilis.fit.binary import Binary
from fragilis.fit.capacities import Capacities
from fragilis.fit.cloud import Cloud
from fragilis.fit.likelihood import Likelihood
from fragilis.fit.ordinal import Ordinal

_KINDS: dict[str, type[Likelihood]] = {c.kind: c for c in (Binary, Capacities, Ordinal, Cloud)}


def rebuilt(kind: str, **columns: Any) -> Likelihood:
    return _KINDS[kind](**columns)
