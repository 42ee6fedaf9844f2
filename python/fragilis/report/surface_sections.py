"""The sections of a fragility surface."""

from functools import partial

from fragilis.fit.surfaces import sobol
from fragilis.fit.surfaces.surface import Surface
from fragilis.report.parts import Figure, Section


def sections(surface: Surface) -> list[Section]:
    facts = {
        "Data": f"{len(surface.inputs):,} rows, {surface.exceeded.mean():.0%} exceeded",
        "Intervals": surface.intervals,
    }
    terms = surface.coefficients.map("{:.10g}".format).to_frame("coefficient")
    caption = "P = 1 / (1 + exp(-g)), where g is the sum of these terms, in the inputs' own units"
    tables = [(caption, terms)]
    if surface.held_out is not None:
        tables.insert(0, ("On held-out runs", surface.held_out.map("{:.4f}".format)))
    model = Section("Surface", tables=tables, facts=facts)
    if surface.inputs.shape[1] < 2:
        return [model]
    indices = surface.sensitivity()
    first, second = indices["total"].nlargest(2).index
    bars = partial(sobol.draw, indices)
    contours = partial(surface.plot, first, second, None)
    figures = [
        Figure("Sobol indices of the probability, with 95% intervals.", bars),
        Figure("The two inputs that matter most, averaged over the rest.", contours),
    ]
    return [Section("Sensitivity", figures), model]
