"""Whatever ObsPy reads, such as miniSEED and SAC. Traces state no unit."""

import io
import warnings
from typing import Any

import numpy as np

from fragilis.errors import InputError
from fragilis.formats.records.channel import Channel, is_vertical


def read(data: bytes) -> list[Channel] | None:
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        try:
            from obspy.core.util.base import ENTRY_POINTS, buffered_load_entry_point
        except ImportError:
            return None
        # ObsPy's own detection would try to unpickle the file, which can run code.
        for name, entry in ENTRY_POINTS["waveform"].items():
            if name == "PICKLE":
                continue
            try:
                recognises, reads = (
                    buffered_load_entry_point(
                        entry.dist.name, f"obspy.plugin.waveform.{name}", function
                    )
                    for function in ("isFormat", "readFormat")
                )
                found = recognises(io.BytesIO(data))
            except Exception:  # some plug-ins take only a path, or choke on another format
                continue
            if found:
                return _channels_of(name, reads, data, complaints)
    return None


def _channels_of(name: str, reads: Any, data: bytes, complaints: list[Any]) -> list[Channel]:
    complaints.clear()
    try:
        stream = reads(io.BytesIO(data))
    except Exception as error:
        raise InputError(f"ObsPy takes this for {name}, but cannot read it: {error}") from None
    if damage := [str(c.message) for c in complaints if "MSEED" in c.category.__name__]:
        raise InputError(f"ObsPy finds the file damaged: {damage[0]}")
    return channels(stream)


def channels(traces: Any) -> list[Channel]:
    """From a Trace or a Stream."""
    traces = [traces] if hasattr(traces, "stats") else list(traces)
    if len({trace.id for trace in traces}) < len(traces) or any(
        np.ma.is_masked(t.data) for t in traces
    ):
        raise InputError("a channel has gaps. Merge and fill it in ObsPy, and pass the trace.")
    if not traces or any(trace.data.dtype.kind != "f" for trace in traces):
        raise InputError(
            "this holds raw counts. Remove the instrument's response in ObsPy, and pass the trace."
        )
    return [
        Channel(
            np.array(t.data, float),
            float(f"{t.stats.delta:.7g}"),
            None,
            t.stats.channel,
            is_vertical(t.stats.channel),
        )
        for t in traces
    ]
