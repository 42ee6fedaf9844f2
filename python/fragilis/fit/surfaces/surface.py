"""The probability of exceedance as a function of several inputs."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from fragilis import _checks as check
from fragilis._checks import Floats
from fragilis._protected import protected
from fragilis.curves import drawing
from fragilis.curves.curve import Curve, checked_level, tails
from fragilis.curves.notebook import curves_html
from fragilis.curves.tabulated import Tabulated
from fragilis.errors import ExtrapolationWarning, FitWarning, FragilisWarning, InputError, warn
from fragilis.fit.surfaces import sobol
from fragilis.fit.surfaces.polynomial import Polynomial

_CURVE_DRAWS = 400
_AVERAGED, _AVERAGED_FOR_BAND = 4096, 256  # combinations of the inputs that a curve leaves free
_TOLERATED_DIP = 0.02


@protected
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Surface:
    """1 / (1 + exp(-g)), where g is a polynomial in the inputs. Call it with a table of them.

    Attributes
    ----------
    inputs, exceeded : DataFrame, ndarray
        What it was fitted to.
    samples : ndarray
        Draws of the scaled coefficients, which give every band. `intervals` says how.
    held_out : DataFrame or None
        If the degree was chosen: each degree's accuracy and log loss on held-out runs.
    curves, simulations
        From `learn_surface`: curves on intensity at some capacities, and the runs.
    """

    polynomial: Polynomial
    mode: Floats
    samples: Floats
    intervals: str
    inputs: pd.DataFrame
    exceeded: Floats
    units: dict[str, str]
    falling: tuple[str, ...]
    held_out: pd.DataFrame | None = None
    sampler: dict[str, Any] = field(default_factory=dict)
    curves: dict[float, Curve] = field(default_factory=dict)
    simulations: pd.DataFrame | None = None
    seed: int | None = None
    provenance: dict[str, str] = field(default_factory=dict)
    warnings: tuple[FragilisWarning, ...] = ()

    def __call__(self, inputs: pd.DataFrame | Mapping[str, Any]) -> Floats:
        return expit(self.polynomial(self._checked(inputs)) @ self.mode)

    def __repr__(self) -> str:
        return f"<Surface of degree {self.degree} in {', '.join(self.polynomial.names)}>"

    def _repr_html_(self) -> str:
        text = f"<pre>{html.escape(self.summary())}</pre>"
        return text + curves_html(self.curves) if self.curves else text

    @property
    def degree(self) -> int:
        return int(self.polynomial.powers.sum(axis=1).max())

    @property
    def coefficients(self) -> pd.Series:
        """Of g, at the posterior mode, in the units of the inputs."""
        return self.polynomial.expanded(self.mode)

    def formula(self) -> str:
        """The closed form, in the units of the inputs."""
        terms = (
            f"{value:+.10g}" + f" * {term}" * (term != "1")
            for term, value in self.coefficients.items()
        )
        return "P = 1 / (1 + exp(-g))\ng = " + "\n    ".join(terms)

    def summary(self) -> str:
        parts = [repr(self), self.formula(), f"Intervals: {self.intervals}"]
        parts += [] if self.held_out is None else [self.held_out.to_string()]
        return "\n".join(parts + [f"Warning: {doubt}" for doubt in self.warnings])

    def band(
        self, inputs: pd.DataFrame | Mapping[str, Any], level: float = 0.95
    ) -> tuple[Floats, Floats]:
        """Pointwise interval (low, high) of the probability."""
        terms, ends = self.polynomial(self._checked(inputs)), tails(checked_level(level))
        blocks = np.array_split(terms, 1 + len(terms) // 1000)
        low, high = expit(
            np.hstack([np.quantile(self.samples @ block.T, ends, axis=0) for block in blocks])
        )
        return low, high

    def curve(
        self,
        along: str,
        at: Mapping[str, float] | None = None,
        over: Mapping[str, Any] | None = None,
    ) -> Curve:
        """An ordinary curve along one input.

        Inputs in `at` are held fixed. The rest are averaged, independently: over the SciPy
        distributions in `over`, and otherwise over their values in the data.
        """
        free = self._sample(at or {}, over or {}, [along], _AVERAGED)
        column, span = (
            self.inputs.columns.get_loc(along),
            (self.inputs[along].min(), self.inputs[along].max()),
        )
        grid = np.linspace(*span, 401 if len(free) == 1 else 101)
        thetas, probability, samples = (
            self.samples[:: -(-len(self.samples) // _CURVE_DRAWS)],
            [],
            [],
        )
        for value in grid:
            free[:, column] = value
            terms = self.polynomial(free)
            mean, few = expit(terms @ self.mode), terms[:_AVERAGED_FOR_BAND]
            probability.append(mean.mean())
            samples.append(
                expit(few @ thetas.T).mean(axis=0) + mean.mean() - mean[: len(few)].mean()
            )
        doubts = self._dips(along, np.array([probability]))
        return Tabulated(
            im=grid,
            probability=np.array(probability),
            samples=np.transpose(samples).clip(0, 1),
            span=span,
            counts=np.ones(grid.size),
            method="Slice of a surface" if len(free) == 1 else "Marginal of a surface",
            unit=self.units.get(along),
            measure=along,
            warnings=(*self.warnings, *warn(doubts)),
        )

    def sensitivity(
        self,
        at: Mapping[str, float] | None = None,
        over: Mapping[str, Any] | None = None,
        *,
        of: str = "probability",
        level: float = 0.95,
    ) -> pd.DataFrame:
        """First-order and total Sobol indices of the "probability" or of the "log_odds".

        `at` and `over` are as in `curve`. The intervals hold the uncertainty of the coefficients
        and the error of the integration.
        """
        check.choice("of", of, ["probability", "log_odds"])
        first, second = (
            self._sample(at or {}, over or {}, [], sobol.SIZE, half) for half in (0, 1)
        )
        thetas = np.vstack([self.mode, self.samples[:: -(-len(self.samples) // sobol.DRAWS)]])

        def response(values: Floats) -> Floats:
            log_odds = thetas @ self.polynomial(values).T
            return expit(log_odds) if of == "probability" else log_odds

        varied = {name: i for i, name in enumerate(self.inputs) if name not in (at or {})}
        return sobol.indices(response, first, second, varied, checked_level(level))

    def plot_sensitivity(self, ax: Any = None, **options: Any) -> Any:
        """The options are those of `sensitivity`."""
        return sobol.draw(self.sensitivity(**options), ax)

    def plot(self, x: str, y: str, at: Mapping[str, float] | None = None, ax: Any = None) -> Any:
        """Contours over two inputs, with the others fixed by `at` or averaged."""
        free, ax = self._sample(at or {}, {}, [x, y], _AVERAGED_FOR_BAND), drawing.axes(ax)
        grids = np.meshgrid(
            *(np.linspace(self.inputs[n].min(), self.inputs[n].max(), 31) for n in (x, y))
        )
        values = np.tile(free, (grids[0].size, 1))
        values[:, self.inputs.columns.get_indexer([x, y])] = np.reshape(grids, (2, -1)).T.repeat(
            len(free), axis=0
        )
        heights = (
            expit(self.polynomial(values) @ self.mode).reshape(*grids[0].shape, -1).mean(axis=-1)
        )
        ax.figure.colorbar(
            ax.contourf(*grids, heights, np.linspace(0, 1, 11)), label="Probability of exceedance"
        )
        labels = (
            drawing.literal(f"{n} ({self.units[n]})" if n in self.units else n) for n in (x, y)
        )
        ax.set(**dict(zip(("xlabel", "ylabel"), labels, strict=True)))
        return ax

    def _checked(self, inputs: pd.DataFrame | Mapping[str, Any]) -> Floats:
        if missing := [name for name in self.inputs if name not in inputs]:
            raise InputError(f"The surface needs {', '.join(missing)} too.")
        columns = {name: check.vector(name, inputs[name]) for name in self.inputs}
        check.same_length(**{name: column for name, column in columns.items() if column.size > 1})
        self._warn_outside(columns)
        return np.column_stack(np.broadcast_arrays(*columns.values()))

    def _warn_outside(self, columns: Mapping[str, Floats]) -> None:
        for name, values in columns.items():
            low, high = self.inputs[name].min(), self.inputs[name].max()
            slack = 0.02 * (high - low)  # a design stops just short of its bounds
            if values.min() < low - slack or values.max() > high + slack:
                message = f"The surface was fitted for {name} from {low:.4g} to {high:.4g}. "
                warn([ExtrapolationWarning(message + "Outside that a polynomial can do anything.")])

    def _sample(
        self,
        at: Mapping[str, float],
        over: Mapping[str, Any],
        moved: list[str],
        size: int,
        half: int = 0,
    ) -> Floats:
        """Sobol points of the inputs; one row if all are fixed or about to be moved."""
        for name in (*at, *over, *moved):
            check.choice("An input", name, self.inputs)
        if len({*at, *over, *moved}) < len(at) + len(over) + len(moved):
            raise InputError("An input can be fixed, averaged or varied, but only one of those.")
        size = 1 if len(at) + len(moved) == self.inputs.shape[1] else size
        columns = {}
        for name, uniform in zip(
            self.inputs, sobol.points(self.inputs.shape[1], size, half).T, strict=True
        ):
            if name in at:
                columns[name] = np.full(size, check.number(name, at[name]))
            elif name in over:
                columns[name] = check.quantile_function(name, over[name])(uniform)
            else:
                columns[name] = np.sort(self.inputs[name])[(uniform * len(self.inputs)).astype(int)]
        return self._checked(columns)

    def _dips(self, name: str, probabilities: Floats) -> list[FragilisWarning]:
        """For curves along `name`, (curves, points), that go the wrong way on average."""
        rising = -probabilities if name in self.falling else probabilities
        dip = (np.maximum.accumulate(rising, axis=1) - rising).max(axis=1).mean()
        way = "rises" if name in self.falling else "falls"
        message = (
            f"In places the probability {way} with {name}, by {dip:.2g}. Try another degree, "
            "or more runs."
        )
        return [FitWarning(message)] * bool(dip > _TOLERATED_DIP)

    def _dips_in_the_data(self, name: str) -> list[FragilisWarning]:
        rows = np.repeat(self._sample({}, {}, [name], _AVERAGED_FOR_BAND)[:, None], 30, axis=1)
        rows[..., self.inputs.columns.get_loc(name)] = np.linspace(
            self.inputs[name].min(), self.inputs[name].max(), 30
        )
        return self._dips(
            name, expit(self.polynomial(np.concatenate(rows)) @ self.mode).reshape(-1, 30)
        )


def wrong_way_warnings(surface: Surface, name: str) -> list[FragilisWarning]:
    return surface._dips_in_the_data(name)
