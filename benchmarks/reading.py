"""Time and peak memory of reading a file, and of one ten times the size."""

from common import seconds, show

import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import fragilis as fg
from fragilis.formats.fit_table import read_fit_table
from fragilis.formats.records.writing import RecordLayout


def record(layout: str) -> Callable[[Any], str]:
    return lambda values: RecordLayout(layout, "g").text(fg.Record(values, 0.005))


def table(values: Any) -> str:
    return "pga;failed\n" + "".join(f"{abs(v):.6f};{int(v > 0)}\n" for v in values).replace(
        ".", ","
    )


CASES = {
    "AT2": (record("at2"), fg.read_record),
    "CSV record": (record("csv"), fg.read_record),
    "Table with decimal commas": (table, lambda path: read_fit_table(path, {}, False)),
}


def cost(text: str, read: Callable[[Path], Any]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "file").write_text(text)
        took = seconds(lambda: read(path), 3)
        tracemalloc.start()
        read(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return np.array([took, peak / 1e6])


if __name__ == "__main__":
    values, rows = np.random.default_rng(1).normal(size=200_000), []
    for name, (write, read) in CASES.items():
        small, large = cost(write(values[:20_000]), read), cost(write(values), read)
        rows.append([name, *large, *(large / small)])
    columns = [
        "File",
        "Seconds for 200,000 values",
        "MB",
        "Time over a tenth's",
        "Memory over a tenth's",
    ]
    show("Reading", [dict(zip(columns, row, strict=True)) for row in rows])
