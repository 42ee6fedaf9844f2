"""Accelerogram files, recognised by their content."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fragilis import _checks as check
from fragilis._files import decode, read_bytes
from fragilis.errors import InputError
from fragilis.formats.records import cosmos, csmip, european, geonet, knet, peer, plain, smc, traces
from fragilis.formats.records.channel import Channel
from fragilis.formats.tables.cells import rows_of
from fragilis.motions.record import Record

# Each takes the lines of a file, and gives its channels or None. PEER's header is quoted in others.
_READERS = (smc.read, cosmos.read, knet.read, geonet.read, csmip.read, european.read, peer.read)


def read_record(
    path: Any,
    dt: float | None = None,
    unit: str | None = None,
    channel: int | str = 0,
    *,
    layout: str | None = None,
) -> Record:
    """Read an accelerogram. docs/formats.md lists the formats.

    Parameters
    ----------
    path : str, Path, or an ObsPy Trace or Stream
    dt : float, optional
        Time step in s, for a file that does not state it.
    unit : str, optional
        Unit of acceleration, such as "g" or "cm/s2", for a file that does not state it.
        Neither is ever guessed, and one that contradicts the file is refused.
    channel : int or str
        A position counted from 0, or a name, as `list_channels` gives them.
    layout : {"wrapped", "columns"}, optional
        For plain text with several values to a line, when that is not evident.
    """
    label = Path(path).name if isinstance(path, str | os.PathLike) else "trace"
    channels = _channels(path, layout)
    with naming(path if label != "trace" else label):
        if isinstance(channel, str):
            names = [one.name.lower() for one in channels]
            channel = names.index(check.choice("channel", channel.lower(), names))
        position = check.count("channel", channel, 0, len(channels) - 1)
        return channels[position].record(channel_label(label, channels, position), dt, unit)


def list_channels(path: Any, *, layout: str | None = None) -> pd.DataFrame:
    """A file's channels: name, samples, dt, unit, peak in that unit, and whether vertical."""
    rows = [
        (c.name, c.values.size, c.dt, c.unit, np.abs(c.values).max(initial=0), c.vertical)
        for c in _channels(path, layout)
    ]
    return pd.DataFrame(rows, columns=["name", "samples", "dt", "unit", "peak", "vertical"])


def _channels(path: Any, layout: str | None) -> list[Channel]:
    check.choice("layout", layout, [None, "wrapped", "columns"])
    if hasattr(path, "stats") or hasattr(path, "traces"):
        with naming("trace"):
            return traces.channels(path)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected a path or an ObsPy trace, not a {type(path).__name__}.")
    data = read_bytes(path)
    with naming(path):
        return agency_channels(data) or plain_channels(data, layout)


def agency_channels(data: bytes) -> list[Channel] | None:
    """None for a file in no format that has a header of its own."""
    if data.startswith(b"PK\x03\x04"):
        return None
    if "\0" in (text := decode(data)):
        return traces.read(data)
    lines = text.lstrip("\n").split("\n")
    found = next((channels for read in _READERS if (channels := read(lines))), None)
    return found or (
        traces.read(data)
        if text.startswith(("TIMESERIES", "WID2", "BEGIN GSE", "DELTA:"))
        else None
    )


def plain_channels(data: bytes, layout: str | None) -> list[Channel]:
    if not data.startswith(b"PK\x03\x04") and "\0" in decode(data[:100_000]):
        raise InputError(
            "this is not text, nor a format that ObsPy was found to read. For miniSEED and SAC, "
            "install the extra fragilis[obspy]."
        )
    with np.errstate(all="ignore"):
        return plain.read(rows_of(data, "the file"), layout)


def channel_label(file: str, channels: list[Channel], position: int) -> str:
    return file if len(channels) == 1 else f"{file} [{channels[position].name or position}]"


@contextmanager
def naming(source: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
