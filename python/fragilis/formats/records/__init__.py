"""Accelerogram files, recognised by their content."""

from pathlib import Path

from fragilis import _checks as check
from fragilis._files import PathLike, read_text
from fragilis.errors import InputError
from fragilis.formats.records import peer, plain
from fragilis.motions.record import Record


def read_record(
    path: PathLike, dt: float | None = None, unit: str | None = None, channel: int = 0
) -> Record:
    """Read an accelerogram from a PEER AT2 or plain-text file.

    Parameters
    ----------
    path : str or Path
    dt : float, optional
        Time step in s, for a file that does not state it.
    unit : str, optional
        Unit of acceleration, such as "g" or "cm/s2", for a file that does not state it.
        Neither is ever guessed, and one that contradicts the file is refused.
    channel : int
        Which of the file's channels, counted from 0.
    """
    lines = read_text(path).split("\n")
    try:
        channels = peer.read(lines) if peer.recognises(lines) else plain.read(lines, dt)
        chosen = channels[check.count("channel", channel, 0, len(channels) - 1)]
        return chosen.record(Path(path).name, dt, unit)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
