"""The distribution of the log-capacity: normal, logistic or Gumbel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from fragilis._checks import Floats


@dataclass(frozen=True)
class Link:
    code: int  # in the core
    family: str
    statsmodels_name: str
    cdf: Callable[[Any], Any]
    ppf: Callable[[Any], Any]
    log_cdf: Callable[[Any], Any]
    log_sf: Callable[[Any], Any]
    log_pdf: Callable[[Any], Any]


def _rate(eta: Any) -> Any:
    return np.exp(np.clip(eta, -700, 300))


LINKS = {
    "probit": Link(
        0,
        "Lognormal",
        "Probit",
        special.ndtr,
        special.ndtri,
        special.log_ndtr,
        lambda eta: special.log_ndtr(-eta),
        lambda eta: -(eta**2 + np.log(2 * np.pi)) / 2,
    ),
    "logit": Link(
        1,
        "Log-logistic",
        "Logit",
        special.expit,
        special.logit,
        special.log_expit,
        lambda eta: special.log_expit(-eta),
        lambda eta: special.log_expit(eta) + special.log_expit(-eta),
    ),
    "cloglog": Link(
        2,
        "Weibull",
        "CLogLog",
        lambda eta: -np.expm1(-_rate(eta)),
        lambda p: np.log(-np.log1p(-p)),
        lambda eta: np.log(-np.expm1(-_rate(eta))),
        lambda eta: -_rate(eta),
        lambda eta: eta - _rate(eta),
    ),
}


def state_log_probabilities(eta: Floats, link: Link) -> Floats:
    """From the predictor of reaching each state (..., cuts) to being in each (..., cuts + 1)."""
    inner = log_between(eta[..., 1:], eta[..., :-1], link)
    return np.concatenate([link.log_sf(eta[..., :1]), inner, link.log_cdf(eta[..., -1:])], axis=-1)


def log_between(low: Floats, high: Floats, link: Link) -> Floats:
    """ln(F(high) - F(low)), taken in whichever tail keeps its digits; NaN if high < low."""
    upper = low > 0
    larger, smaller = np.empty_like(low), np.empty_like(low)
    larger[upper], smaller[upper] = link.log_sf(low[upper]), link.log_sf(high[upper])
    larger[~upper], smaller[~upper] = link.log_cdf(high[~upper]), link.log_cdf(low[~upper])
    with np.errstate(all="ignore"):
        return larger + np.log(-np.expm1(smaller - larger))
