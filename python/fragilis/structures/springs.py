"""Force-displacement laws. A spring takes its elastic stiffness from its structure."""

from dataclasses import dataclass

from fragilis import _checks as check


@dataclass(frozen=True)
class Bilinear:
    """Elastic, then plastic with kinematic hardening.

    Parameters
    ----------
    yield_displacement : float
        In m.
    hardening : float
        Stiffness after yield, as a ratio of the elastic stiffness.
    """

    yield_displacement: float
    hardening: float

    def __post_init__(self) -> None:
        check.positive("yield_displacement", self.yield_displacement)
        check.fraction("hardening", self.hardening)
