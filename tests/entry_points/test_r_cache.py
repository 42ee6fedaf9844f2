"""Objects that R hands back are loaded only if they are not recent."""

import fragilis as fg
from fragilis.r.wire import pack, unpack


def from_r(wire):
    """R has no scalars, and marks a vector of one value as it sends it."""
    return unpack(wire | {"items": [item | {"scalar": True} for item in wire["items"]]})


def pack_many_curves():
    for median in range(1, 30):
        pack(fg.Lognormal(median, 0.4))


def test_a_recent_object_is_the_live_one_and_an_old_one_is_loaded():
    curve = fg.Lognormal(0.6, 0.4)
    wire = pack(curve)
    assert from_r(wire) is curve
    pack_many_curves()
    loaded = from_r(wire)
    assert loaded is not curve
    assert loaded(0.5) == curve(0.5)
    assert from_r(wire) is loaded


def test_curves_do_not_push_out_a_result(pool, oscillator):
    result = fg.learn(pool, oscillator, 0.01, "pga", 40, seed=1, method="svm")
    wire = pack(result)
    pack_many_curves()
    assert from_r(wire) is result
