"""A program written against a release gives the same numbers, and may only be told more."""

import pytest

from stored.answers import PROGRAMS, answer, recorded

RECORDED = recorded()


def assert_holds(now, then, place):
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{place} has lost {key}"
            assert_holds(now[key], value, f"{place}, {key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for new, old in zip(now, then, strict=True):
            assert_holds(new, old, place)
    elif isinstance(then, float):
        # Optimisers stop within about 1e-5, and where depends on the processor's rounding.
        assert now == pytest.approx(then, rel=1e-4, abs=1e-9, nan_ok=True), place
    else:
        assert now == then, place


@pytest.mark.parametrize("name", [name for name in PROGRAMS if name != "signatures"])
def test_a_released_program_gives_its_numbers(name):
    assert_holds(answer(name), RECORDED[name], name)


def test_every_released_argument_keeps_its_place_and_default():
    now = answer("signatures")
    for name, parameters in RECORDED["signatures"].items():
        positional = [p for p in parameters if p[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        assert not [p for p in parameters if p not in now[name]], name
