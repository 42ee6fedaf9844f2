"""What a released version stored still opens, and still means the same."""

import gzip
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import fragilis as fg
from fragilis import store
from stored.write import ledger_study, readings

FOLDERS = sorted(Path(__file__).parent.glob("v[0-9]*"))
pytestmark = pytest.mark.filterwarnings("ignore::fragilis.FragilisWarning")


def text(folder):
    return gzip.decompress((folder / "things.json.gz").read_bytes()).decode()


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_stored_things_give_the_numbers_that_they_gave(folder):
    for name, (thing, numbers) in store.loads(text(folder)).items():
        np.testing.assert_allclose(readings(thing), numbers, rtol=1e-6, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_stored_ledger_resumes_and_repeats_no_run(folder, tmp_path):
    ledger = shutil.copy(folder / "ledger.sqlite", tmp_path)
    before = fg.read_ledger(ledger)
    result = ledger_study(ledger, 25)
    assert list(result.simulations["demand"][:20]) == list(before["displacement"])
    assert len(fg.read_ledger(ledger)) == 25


def test_every_stored_type_is_in_some_released_file():
    found = {tag for folder in FOLDERS for tag in re.findall(r'"type": "(.*?)"', text(folder))}
    assert set(store._TYPES) <= found
