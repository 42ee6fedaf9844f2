"""Force-displacement laws. A spring takes its elastic stiffness from its structure."""

import math
from dataclasses import KW_ONLY, astuple, dataclass
from typing import ClassVar

from fragilis import _checks as check
from fragilis.errors import InputError

_SHAPES = 6  # parameters that the core has room for, beyond yield and hardening

SPRINGS: dict[str, type["Spring"]] = {}  # by their `kind` in a study file


@dataclass(frozen=True)
class Spring:
    """A subclass registers itself by giving its `kind` in a study file and its `SpringKind`."""

    yield_displacement: float
    hardening: float

    kind: ClassVar[str]
    _core_number: ClassVar[int]

    def __init_subclass__(cls, kind: str | None = None, core_number: int = 0) -> None:
        if kind is not None:
            SPRINGS[kind] = cls
            cls.kind = kind
            cls._core_number = core_number

    def __post_init__(self) -> None:
        check.positive("yield_displacement", self.yield_displacement)
        check.fraction("hardening", self.hardening)

    @property
    def elastic_limit(self) -> float:
        return self.yield_displacement

    def _shape(self) -> tuple[float, ...]:
        """The core's `shape`: the arguments after the first two, in their order."""
        return astuple(self)[2:]

    def collapse_displacement(self, stability: float) -> float:
        """Where the backbone, less `stability` times the elastic line, is back at zero force."""
        fall = stability - self.hardening
        return self.yield_displacement * (1 - self.hardening) / fall if fall > 0 else math.inf


@dataclass(frozen=True)
class Bilinear(Spring, kind="bilinear", core_number=1):
    """Elastic, then plastic with kinematic hardening, as OpenSees' Steel01.

    Parameters
    ----------
    yield_displacement : float
        In m.
    hardening : float
        Stiffness after yield, as a ratio of the elastic stiffness.
    """


@dataclass(frozen=True)
class Flag(Spring, kind="flag", core_number=2):
    """Flag-shaped loops that return to the origin, as OpenSees' SelfCentering.

    Parameters
    ----------
    yield_displacement, hardening : float
        As in `Bilinear`.
    dissipation : float
        Height of the flag, as a ratio of the yield force, from 0 to 1.
    """

    dissipation: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check.number("dissipation", self.dissipation, 0, 1)


@dataclass(frozen=True)
class BoucWen(Spring, kind="bouc_wen", core_number=3):
    """Wen's (1976) law, in yield displacements: dz/du = 1 - |z|^n (1 - beta + beta sign(z du)).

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

    def __post_init__(self) -> None:
        super().__post_init__()
        check.number("exponent", self.exponent, 1, 50)
        check.number("beta", check.positive("beta", self.beta), 0, 1)

    @property
    def elastic_limit(self) -> float:
        return 0.0


@dataclass(frozen=True)
class PeakOriented(Spring, kind="peak_oriented", core_number=4):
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

    def collapse_displacement(self, stability: float) -> float:
        uncapped = super().collapse_displacement(stability)
        if self.cap_displacement is None or self.softening is None:
            return uncapped
        cap = self.cap_displacement
        force_at_cap = self.yield_displacement + self.hardening * (cap - self.yield_displacement)
        at_zero = force_at_cap + self.softening * cap  # the falling branch, drawn back to the axis
        return min(uncapped, at_zero / (self.softening + stability))


def spring_row(spring: Spring | None) -> list[float]:
    """The last part of the core's `Storey`."""
    if spring is None:
        return [0, 1.0, 0.0] + [0.0] * _SHAPES
    shape = spring._shape()
    padding = [0.0] * (_SHAPES - len(shape))
    return [spring._core_number, spring.yield_displacement, spring.hardening, *shape, *padding]


def check_spring(spring: object) -> None:
    if spring is not None and type(spring) not in SPRINGS.values():
        raise InputError(f"spring must be a spring such as fg.Bilinear, not {spring!r}.")
