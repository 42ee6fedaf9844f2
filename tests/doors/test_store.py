import json

import numpy as np
import pandas as pd
import pytest

import fragilis as fg


@pytest.fixture
def round_trip(tmp_path):
    def save_and_load(thing):
        fg.save(thing, tmp_path / "saved.json")
        json.loads((tmp_path / "saved.json").read_text(), parse_constant=pytest.fail)
        return fg.load(tmp_path / "saved.json")

    return save_and_load


@pytest.mark.filterwarnings("ignore::fragilis.FragilisWarning")
@pytest.mark.parametrize("method", ["svm", "random", fg.learners.SVM(kernel="rbf")])
def test_a_result_comes_back_whole(round_trip, pool, oscillator, method):
    def simulator(record):
        peak = oscillator(record)
        return np.nan if len(record) % 13 == 0 else np.inf if peak > 0.013 else peak

    result = fg.learn(pool, simulator, 0.01, "pga", 60, seed=1, method=method)
    loaded = round_trip(result)
    assert set(result.simulations["status"]) == {"ok", "collapse", "error"}
    pd.testing.assert_frame_equal(loaded.simulations, result.simulations)
    pd.testing.assert_frame_equal(loaded.curve.to_frame(), result.curve.to_frame())
    assert np.array_equal(loaded.probabilities, result.probabilities)
    assert np.array_equal(loaded.pool[7].acc, pool[7].acc)
    assert list(map(repr, loaded.warnings)) == list(map(repr, result.warnings)) != []


def test_a_scenario_gives_the_same_motions(round_trip, pool):
    assert np.array_equal(round_trip(fg.Scenario.default()).pool(9, seed=1)[8].acc, pool[8].acc)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": "fragilis", "ver', "damaged"),
        ('{"median": 1}', "not written by fragilis"),
        ('{"format": "fragilis", "version": 99}', "newer"),
        ('{"format": "fragilis", "version": 1, "content": {"type": "os.system"}}', "damaged"),
        ('{"format": "fragilis", "version": 1, "content": {"type": "lognormal"}}', "damaged"),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(fg.InputError, match=f"bad.json.*{message}"):
        fg.load(tmp_path / "bad.json")


def test_a_failed_save_leaves_the_old_file(tmp_path):
    fg.save(fg.Lognormal(1, 0.4), tmp_path / "curve.json")
    with pytest.raises(fg.InputError, match="Cannot save"):
        fg.save(object(), tmp_path / "curve.json")
    assert fg.load(tmp_path / "curve.json").beta == 0.4
