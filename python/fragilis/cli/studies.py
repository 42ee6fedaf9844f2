"""The commands that run simulations."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import fragilis as fg
from fragilis import _progress
from fragilis.cli.options import Json, Out, Threads
from fragilis.errors import AwaitingResults


def demo(
    out: Out = None,
    as_json: Json = False,
    size: Annotated[int, Option(help="Motions in the pool.")] = 100_000,
    budget: Annotated[int, Option(help="Simulations for the learner.")] = 100,
    seed: int = 1,
    threads: Threads = None,
) -> None:
    """Learn an oscillator's curve from few runs, and set it over that from every motion."""
    from fragilis.cli import output
    from fragilis.fit.clusters import Clusters
    from fragilis.learners import metrics

    structure = fg.Oscillator(5.0, 0.02, fg.Bilinear(0.005, 0.2))
    threshold = 0.01
    pool = fg.Scenario.default().pool(size, seed)
    with _progress.shown():
        result = fg.learn(pool, structure, threshold, "pga", budget, seed, threads=threads)
        failed = structure.peaks(pool, threads=threads) > threshold
    pga = result.features["pga"]
    error = metrics.l2_distance(result.probabilities, failed, pga)
    truth: Any = {"probability": Clusters.graded(pga.to_numpy()).means(failed)}
    title = "Fragility of a 5 Hz bilinear oscillator"
    reference = replace(result.curve, **truth)
    output.write_folder(result, out or Path("fragilis-demo"), title, reference=reference)
    output.show(result, as_json, **_facts(result), l2_error=error)
    if not as_json:
        print(f"{len(result.simulations)} runs came within {error:.2%} (L2) of all {size:,}.")


def run(
    study: Annotated[Path, Argument(help="The study file, in TOML.")],
    out: Out = None,
    as_json: Json = False,
    results: Annotated[Path | None, Option(metavar="TABLE", help="From an offline solver.")] = None,
    retry_errors: Annotated[bool, Option("--retry-errors", help="Run past errors again.")] = False,
    threads: Threads = None,
) -> None:
    """Run a study on your own records and model. Run it again to resume."""
    from fragilis.cli import output
    from fragilis.report.risk_section import YEARS, rate_table, rates_of
    from fragilis.studies.from_file import default_folder

    folder = out or default_folder(study)
    options: dict[str, Any] = {"results": results, "retry_errors": retry_errors, "threads": threads}
    try:
        with output.stdout_kept_clean():
            result = fg.run_study(study, folder, progress=True, **options)
    except AwaitingResults as waiting:
        if as_json:
            output.print_json({"waiting": waiting.runs, "table": str(waiting.table)})
        else:
            print(waiting)
        return
    rates = rates_of(result)
    output.write_folder(result, folder, f"Fragility study: {study.stem}", rates=rates)
    risk = {name: output.rate_figures(rate, YEARS) for name, rate in rates.items()}
    output.show(result, as_json, **_facts(result), **({"risk": risk} if risk else {}))
    if rates and not as_json:
        print(rate_table(rates, YEARS).T.to_string())


def _facts(result: "fg.Result") -> dict[str, Any]:
    return {"method": result.method, "simulations": len(result.simulations), "seed": result.seed}
