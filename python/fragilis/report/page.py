"""Puts the sections of a report in order and fills the template."""

from collections.abc import Mapping
from importlib import resources
from typing import Any

from jinja2 import Environment, StrictUndefined

from fragilis._versions import versions
from fragilis.curves.curve import Curve
from fragilis.curves.family import all_warnings
from fragilis.fit.surfaces.surface import Surface
from fragilis.report import curve_sections, risk_section, study_sections, surface_sections
from fragilis.report.parts import Section
from fragilis.risk.rate import AnnualRate


def render(
    result: Any,
    title: str,
    *,
    reference: Curve | None = None,
    inputs: Mapping[str, str] | None = None,
    rates: Mapping[str, AnnualRate] | None = None,
    years: float = risk_section.YEARS,
) -> str:
    """The page for a learned result, a curve or a family of curves."""
    if isinstance(result, Surface):
        doubts, provenance = list(map(str, result.warnings)), result.provenance or versions()
        sections = curve_sections.sections(result, None) if result.curves else []
        sections += surface_sections.sections(result)
    else:
        doubts, provenance = all_warnings(result), getattr(result, "provenance", versions())
        sections = curve_sections.sections(result, reference)
        sections += study_sections.sections(result) if hasattr(result, "simulations") else []
    if rates:
        doubts += [str(doubt) for rate in rates.values() for doubt in rate.warnings]
        sections.insert(1, risk_section.section(rates, years))
    sections.append(Section("Provenance", facts={**(inputs or {}), **provenance}))
    source = (resources.files(__package__) / "page.html").read_text(encoding="utf-8")
    template = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True
    ).from_string(source)
    return template.render(title=title, warnings=list(dict.fromkeys(doubts)), sections=sections)
