import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def table():
    """A pool whose demand is `im * luck`: a lognormal curve with median 1 and beta 0.3."""
    rng = np.random.default_rng(1)
    return pd.DataFrame({"im": rng.lognormal(0, 0.6, 2000), "luck": rng.lognormal(0, 0.3, 2000)})


class Counting:
    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, row):
        self.calls.append(row.name)
        return self.function(row)


@pytest.fixture
def counting():
    return lambda function=lambda row: row["im"] * row["luck"]: Counting(function)
