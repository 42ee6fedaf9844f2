"""Many records at once: a folder, a pattern, or a zip archive."""

import glob
import io
import os
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from fragilis._files import MAX_FILE_BYTES, PathLike, read_bytes
from fragilis.errors import InputError, LeftOutWarning, warn
from fragilis.formats.records import agency_channels, channel_label, naming, plain_channels
from fragilis.formats.records.channel import Channel, NotAcceleration, is_vertical
from fragilis.motions.record import Record

_NEVER_RECORDS = (
    ".md",
    ".pdf",
    ".png",
    ".jpg",
    ".py",
    ".toml",
    ".json",
    ".html",
    ".sqlite",
    ".lock",
)


def read_records(
    source: PathLike | Iterable[PathLike],
    dt: float | None = None,
    unit: str | None = None,
    *,
    vertical: bool = False,
    layout: str | None = None,
    base: PathLike = ".",
) -> list[Record]:
    """Read a suite, in the order of the file names, with every horizontal channel of each file.

    One warning says what was left out: vertical components, velocity and displacement files, and,
    from a folder or an archive that holds agency files, everything in no such format.

    Parameters
    ----------
    source : path, pattern such as "records/*.AT2", or a list of them
        A path may be a file, a folder, or a zip archive such as PEER's download.
    dt, unit, layout
        As in `read_record`. Here `dt` and `unit` apply only to the files that lack them.
    vertical : bool
        Keep the vertical components too.
    base : path
        What relative paths start from.
    """
    records: list[Record] = []
    left_out: defaultdict[str, list[str]] = defaultdict(list)
    for path in _paths([source] if isinstance(source, str | os.PathLike) else source, Path(base)):
        for file, channels in _parsed(path, layout, left_out):
            for position, channel in enumerate(channels):
                name, ending = (
                    channel_label(Path(file).name, channels, position),
                    Path(file).stem.replace("_", "-").rpartition("-"),
                )
                upright = channel.vertical or (
                    channel.vertical is None and bool(ending[1]) and is_vertical(ending[2])
                )
                if upright and not vertical:
                    left_out["vertical"].append(name)
                    continue
                with naming(file):
                    try:
                        records.append(
                            channel.record(
                                name, None if channel.dt else dt, None if channel.unit else unit
                            )
                        )
                    except NotAcceleration:
                        left_out["not acceleration"].append(name)
    note = "; ".join(
        f"{len(names)} {why} ({', '.join(names[:3])}{', ...' * (len(names) > 3)})"
        for why, names in left_out.items()
    )
    if not records:
        raise InputError(
            f"There is no horizontal acceleration record in {source}."
            + f" Left out: {note}." * bool(note)
        )
    warn([LeftOutWarning(f"Read {len(records)} records, and left out {note}.")] * bool(note))
    return records


def _paths(sources: Iterable[PathLike], base: Path) -> list[Path]:
    paths: list[Path] = []
    for source in map(str, sources):
        names = (
            [source]
            if (base / source).exists()
            else sorted(glob.glob(source, root_dir=base, recursive=True))
        )
        if not names:
            raise InputError(f"No file matches {source!r}, taken from {base.resolve()}.")
        paths += [base / name for name in names if len(names) == 1 or (base / name).is_file()]
    return list(dict.fromkeys(paths))


def _parsed(
    path: Path, layout: str | None, left_out: dict[str, list[str]]
) -> Iterator[tuple[str, list[Channel]]]:
    plain, agency = [], False
    for file, data in _files(path):
        with naming(file):
            try:
                channels = agency_channels(data)
            except NotAcceleration:
                left_out["not acceleration"].append(Path(file).name)
                continue
        if channels:
            agency = True
            yield file, channels
        else:
            plain.append((file, data))
    for file, data in plain:
        name = Path(file).name.lower()
        if file != str(path) and (agency or name.endswith(_NEVER_RECORDS) or "readme" in name):
            left_out["in no agency's format"].append(Path(file).name)
            continue
        with naming(file):
            channels = plain_channels(data, layout)
        yield file, channels


def _files(path: Path) -> Iterator[tuple[str, bytes]]:
    if path.is_dir():
        files = (
            file
            for file in sorted(path.iterdir())
            if file.is_file() and not file.name.startswith(".")
        )
        yield from ((str(file), read_bytes(file)) for file in files)
        return
    data = read_bytes(path)
    if not data.startswith(b"PK\x03\x04") or path.suffix.lower() == ".xlsx":
        yield str(path), data
        return
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = [
            m
            for m in archive.infolist()
            if not (m.is_dir() or Path(m.filename).name.startswith("."))
        ]
        if sum(member.file_size for member in members) > 4 * MAX_FILE_BYTES:
            raise ValueError(f"it unpacks to over {4 * MAX_FILE_BYTES:,} bytes, which is the limit")
        for member in sorted(members, key=lambda member: member.filename):
            yield f"{path}/{member.filename}", archive.read(member)
    except Exception as error:  # zipfile and its codecs raise many kinds
        raise InputError(f"{path} is not a readable zip archive: {error}.") from None
