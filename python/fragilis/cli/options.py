"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Out = Annotated[
    Path | None, Option(metavar="DIR", help="Folder for result.json, curve.csv and report.html.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Threads = Annotated[int | None, Option(help="Most threads for the core.")]
