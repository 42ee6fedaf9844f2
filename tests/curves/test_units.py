import pytest
from scipy import constants

import fragilis as fg

IN_SI = {
    "m": {"cm": constants.centi, "mm": constants.milli, "in": constants.inch, "ft": constants.foot},
    "m/s": {
        "ft/s": constants.foot,
        "km/h": constants.kmh,
        "mph": constants.mph,
        "g.s": constants.g,
    },
    "m/s2": {"g": constants.g, "%g": constants.g / 100, "gal": 0.01, "in/s2": constants.inch},
}


@pytest.mark.parametrize(("si", "unit"), [(si, unit) for si in IN_SI for unit in IN_SI[si]])
def test_a_unit_has_scipys_size(si, unit):
    assert fg.Lognormal(1, 0.4, unit=unit).to(si).median == pytest.approx(IN_SI[si][unit], 1e-12)
