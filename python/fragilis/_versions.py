"""What a result was computed with."""

import platform
from contextlib import suppress
from functools import cache
from importlib import metadata


def versions() -> dict[str, str]:
    return dict(_installed())


@cache
def _installed() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in ("fragilis", "numpy", "scipy", "pandas", "scikit-learn", "statsmodels"):
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
