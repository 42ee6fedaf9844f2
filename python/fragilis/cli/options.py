"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Out = Annotated[
    Path | None, Option(metavar="DIR", help="Folder for result.json, curve.csv and report.html.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Threads = Annotated[int | None, Option(help="Most threads for the core.")]
Unit = Annotated[str | None, Option(help="The intensity's unit, such as g, if it is not stated.")]
Measure = Annotated[str | None, Option(help="Such as pga or 'psa(0.3)', if it is not stated.")]
