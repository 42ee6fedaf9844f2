"""Force-displacement laws. A spring takes its elastic stiffness from its structure."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from fragilis import _checks as check
from fragilis.errors import InputError

_SHAPES = 6  # parameters that the core has room for, beyond yield and hardening


@dataclass(frozen=True)
class Spring:
    yield_displacement: float
    hardening: float

    _code: ClassVar[int]  # SpringKind in the core

    def __post_init__(self) -> None:
        check.positive("yield_displacement", self.yield_displacement)
        check.fraction("hardening", self.hardening)

    @property
    def elastic_limit(self) -> float:
        return self.yield_displacement

    def _shape(self) -> tuple[float, ...]:
        return ()

    def _collapse(self, stability: float) -> float:
        """Where the backbone, less `stability` times the elastic line, is back at zero force."""
        fall = stability - self.hardening
        return self.yield_displacement * (1 - self.hardening) / fall if fall > 0 else math.inf


@dataclass(frozen=True)
class Bilinear(Spring):
    """Elastic, then plastic with kinematic hardening, as OpenSees' Steel01.

    Parameters
    ----------
    yield_displacement : float
        In m.
    hardening : float
        Stiffness after yield, as a ratio of the elastic stiffness.
    """

    _code = 1


@dataclass(frozen=True)
class Flag(Spring):
    """Flag-shaped loops that return to the origin, as OpenSees' SelfCentering.

    Parameters
    ----------
    yield_displacement, hardening : float
        As in `Bilinear`.
    dissipation : float
        Height of the flag, as a ratio of the yield force, from 0 to 1.
    """

    dissipation: float

    _code = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        check.number("dissipation", self.dissipation, 0, 1)

    def _shape(self) -> tuple[float, ...]:
        return (self.dissipation,)


@dataclass(frozen=True)
class BoucWen(Spring):
    """Smooth yielding: dz/du = 1 - |z|^n (1 - beta + beta sign(z du)), in yield displacements.

    Parameters
    ----------
    yield_displacement, hardening : float
        Of the bilinear law that it tends to.
    exponent : float
        n, from 1. The higher, the sharper the knee.
    beta : float
        Above 0 and up to 1. At 0.5 it unloads with the elastic stiffness.
    """

    _: KW_ONLY
    exponent: float = 2.0
    beta: float = 0.5

    _code = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        check.number("exponent", self.exponent, 1, 50)
        check.number("beta", check.positive("beta", self.beta), 0, 1)

    @property
    def elastic_limit(self) -> float:
        return 0.0

    def _shape(self) -> tuple[float, ...]:
        return self.exponent, self.beta


@dataclass(frozen=True)
class PeakOriented(Spring):
    """Reloads towards the furthest point reached, as OpenSees' Hysteretic.

    Parameters
    ----------
    yield_displacement, hardening : float
        As in `Bilinear`.
    pinching : (float, float)
        The knee of the reloading path, as ratios of the way in displacement and of the force
        aimed at: pinchX and pinchY. (1, 1) is no pinching.
    unloading : float
        The unloading stiffness falls as ductility to the power -unloading; 0 to 0.5.
    damage : float
        Each reversal moves the point aimed at outwards by this ratio of the other side's
        ductility beyond 1.
    cap_displacement, softening : float, optional
        Beyond this displacement (m) the force falls, at this ratio of the elastic stiffness.
        The structure has collapsed when no force is left.
    """

    _: KW_ONLY
    pinching: tuple[float, float] = (1.0, 1.0)
    unloading: float = 0.0
    damage: float = 0.0
    cap_displacement: float | None = None
    softening: float | None = None

    _code = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        pinching = check.vector("pinching", self.pinching)
        if pinching.size != 2 or not ((pinching > 0) & (pinching <= 1)).all():
            raise InputError(
                f"pinching must be two ratios above 0 and up to 1, not {self.pinching}."
            )
        check.settle(self, pinching=tuple(pinching.tolist()))
        check.number("unloading", self.unloading, 0, 0.5)
        check.fraction("damage", self.damage)
        if (self.cap_displacement is None) != (self.softening is None):
            raise InputError("Give cap_displacement and softening together.")
        if self.softening is not None:
            check.number("cap_displacement", self.cap_displacement, low=self.yield_displacement)
            check.fraction("softening", self.softening, zero=False)

    def _shape(self) -> tuple[float, ...]:
        cap = (self.cap_displacement or math.inf) / self.yield_displacement
        return (*self.pinching, self.unloading, self.damage, cap, self.softening or 0.0)

    def _collapse(self, stability: float) -> float:
        uncapped = super()._collapse(stability)
        if self.cap_displacement is None or self.softening is None:
            return uncapped
        cap, limit = self.cap_displacement, self.yield_displacement
        at_zero = limit + self.hardening * (cap - limit) + self.softening * cap
        return min(uncapped, at_zero / (self.softening + stability))


SPRINGS: dict[str, type[Spring]] = {
    "bilinear": Bilinear,
    "flag": Flag,
    "bouc_wen": BoucWen,
    "peak_oriented": PeakOriented,
}


def spring_row(spring: Spring | None) -> list[float]:
    """The last part of the core's `Storey`."""
    if spring is None:
        return [0, 1.0, 0.0] + [0.0] * _SHAPES
    shape = [*spring._shape(), *[0.0] * _SHAPES][:_SHAPES]
    return [spring._code, spring.yield_displacement, spring.hardening, *shape]


def check_spring(spring: object) -> None:
    if spring is not None and type(spring) not in SPRINGS.values():
        raise InputError(f"spring must be a spring such as fg.Bilinear, not {spring!r}.")
