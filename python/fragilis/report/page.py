"""Puts the sections of a report in order and fills the template."""

from collections.abc import Mapping
from importlib import resources
from typing import Any

from jinja2 import Environment, StrictUndefined

from fragilis._versions import versions
from fragilis.curves.curve import Curve
from fragilis.curves.family import named_curves
from fragilis.learners.result import Result
from fragilis.report import curve_sections, study_sections
from fragilis.report.parts import Section


def render(
    result: Any,
    title: str,
    *,
    reference: Curve | None = None,
    inputs: Mapping[str, str] | None = None,
) -> str:
    """The page for a learned result, a curve or a family of curves."""
    curves = named_curves(result)
    doubts = [*getattr(result, "warnings", ()), *(w for c in curves.values() for w in c.warnings)]
    sections = [curve_sections.curves(curves, reference)]
    provenance = versions()
    if isinstance(result, Result):
        sections += study_sections.sections(result)
        provenance = result.provenance
    sections.append(Section("Provenance", facts={**(inputs or {}), **provenance}))
    source = (resources.files(__package__) / "page.html").read_text(encoding="utf-8")
    template = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True
    ).from_string(source)
    return template.render(
        title=title, warnings=list(dict.fromkeys(map(str, doubts))), sections=sections
    )
