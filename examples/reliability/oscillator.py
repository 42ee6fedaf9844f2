"""Roy and Chakraborty's first example: a unit mass with four uncertain properties."""

import numpy as np
from scipy import stats

import fragilis as fg


def truncated(mean: float, variation: float, lower: float, upper: float) -> object:
    spread = mean * variation
    return stats.truncnorm((lower - mean) / spread, (upper - mean) / spread, mean, spread)


VARIABLES = {
    "omega": truncated(6.28, 0.2, 3.29, 9.27),
    "damping": truncated(0.02, 0.25, 0.01, 0.03),
    "strength": truncated(1.974, 0.2, 1.035, 2.913),
    "hardening": truncated(0.05, 0.25, 0.025, 0.075),
}
LEVELS = np.linspace(0.1, 1.0, 10) * 9.80665


def build(omega: float, damping: float, strength: float, hardening: float) -> fg.Oscillator:
    return fg.Oscillator(omega / (2 * np.pi), damping, fg.Bilinear(strength / omega**2, hardening))


if __name__ == "__main__":
    records = fg.Scenario.default().pool(24, seed=1)
    result = fg.reliability(records, fg.Parametric(build), VARIABLES, LEVELS, [0.1, 0.2], seed=1)
    print(result, result.to_frame().round(3), sep="\n")
