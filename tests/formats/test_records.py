import numpy as np
import pytest

import fragilis as fg

G = 9.80665
HEAD = (
    "PEER NGA STRONG MOTION DATABASE RECORD\nA place, 90\nACCELERATION TIME SERIES IN UNITS OF G\n"
)
VALUES = "  .1000E-01 -.2000E-01-.3000E-01\n  .4000E-01\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "motion.txt").write_text(text)
        return fg.read_record(tmp_path / "motion.txt", **options)

    return write_and_read


@pytest.mark.parametrize(
    "size",
    ["NPTS=  4, DT= .0050 SEC,", "4 0.0050 NPTS, DT", "NPTS= 4, DT= .00500SEC, 4 POLE @ 26.0 HZ"],
)
def test_peer_dialects(read, size):
    record = read(f"{HEAD}{size}\n{VALUES}*** End Data ***\n")
    assert record.dt == 0.005
    np.testing.assert_allclose(record.acc / G, [0.01, -0.02, -0.03, 0.04])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1\n-2\n3\n", {"dt": 0.02, "unit": "gal"}),
        ("1 -2 3\n", {"dt": 0.02, "unit": "cm/s2"}),
        ("0 1\n0.02 -2\n0.04 3\n", {"unit": "cm/s^2"}),
        ("Time[s],Accel[cm/s2]\n0,1\n0.02,-2\n0.04,3\n", {}),
        ("0 9 1\n0.02 9 -2\n0.04 9 3\n", {"unit": "gal", "channel": 1}),
    ],
)
def test_plain_layouts(read, text, options):
    record = read(text, **options)
    assert record.dt == 0.02
    np.testing.assert_allclose(record.acc, [0.01, -0.02, 0.03])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        (f"{HEAD}NPTS= 9, DT= .005\n{VALUES}", {}, "truncated"),
        (f"{HEAD}NPTS= 3, DT= .005\n{VALUES}", {}, "promises 3 samples but there are 4"),
        (f"{HEAD}NPTS= 4, DT= .000\n{VALUES}", {}, "time step of .000"),
        (f"{HEAD}NPTS= 2, DT= .005\n0.1 NaN", {}, "line 5 holds NaN"),
        (f"{HEAD}NPTS= 4, DT= .005\n{VALUES}", {"unit": "m/s2"}, "the file is in g"),
        (f"{HEAD}NPTS= 4, DT= .005\n{VALUES}", {"dt": 0.01}, "step is 0.005"),
        (f"VELOCITY TIME SERIES IN UNITS OF CM/S\nNPTS= 4, DT= .005\n{VALUES}", {}, "velocity"),
        ("1\n-2\n3\n", {"dt": 0.01}, "does not state its unit"),
        ("1\n-2\n3\n", {"unit": "g"}, "does not state its time step"),
        ("0 1\n0.02 2\n0.09 3\n", {"unit": "g"}, "uneven"),
    ],
)
def test_faults_are_named_with_the_file(read, text, options, message):
    with pytest.raises(fg.InputError, match=f"motion.txt.*{message}"):
        read(text, **options)


SAMPLES = "0.01,0.2\n0.02,-0.1\n0.03,0.4\n0.04,0.3\n"


@pytest.mark.parametrize("first", ["n/a,0.1", "#DIV/0!,0.1", "about 0.0,0.1", "0.00,?"])
def test_a_damaged_first_sample_is_no_title(tmp_path, first):
    (tmp_path / "r.csv").write_text(f"time (s),acc (g)\n{first}\n{SAMPLES}")
    with pytest.raises(fg.InputError, match="line 2"):
        fg.read_record(tmp_path / "r.csv")


@pytest.mark.parametrize(
    "text",
    [
        "time (s),acc \uff08g\uff09\n\uff10.\uff10,0.1\n" + SAMPLES,
        "time (s),acc (g)\n-,-\n0.0,0.1\n" + SAMPLES,
        "acc (g),time (s)\n0.1,0\n0.2,0.01\n-0.1,0.02\n0.4,0.03\n0.3,0.04\n",
    ],
)
def test_other_spellings_of_two_columns(tmp_path, text):
    (tmp_path / "r.csv").write_text(text, encoding="utf-8")
    record = fg.read_record(tmp_path / "r.csv")
    assert record.dt == 0.01
    assert record.acc / 9.80665 == pytest.approx([0.1, 0.2, -0.1, 0.4, 0.3])
