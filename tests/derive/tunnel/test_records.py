import pytest

from georail.derive.tunnel.motions import find_records, read_at2
from georail.messages import InputError
from tests.derive.tunnel.models import write_at2

VALUES = [0.1, -0.25, 0.0, 0.3, -0.05, 0.02]
HEADER = "PEER\nA test\nACCELERATION IN G\nNPTS= 3, DT= .01 SEC\n"


@pytest.mark.parametrize(
    ("name", "count", "step_s", "pga_g"),
    [("NIS090.AT2", 4096, 0.01, 0.5027), ("RSN8883_14383980_13849090.AT2", 16396, 0.005, 0.0957)],
)
def test_real_records(data, name, count, step_s, pga_g):
    motion = read_at2(data / "peer-at2" / name)
    assert (len(motion.acceleration_g), motion.step_s, round(motion.pga_g, 4)) == (count, step_s, pga_g)


@pytest.mark.parametrize("line", ["NPTS=  6, DT= .00500 SEC", "NPTS=6, DT=0.005SEC,", "6    0.0050    NPTS, DT"])
def test_each_form_of_the_fourth_line(tmp_path, line):
    motion = read_at2(write_at2(tmp_path / "a.AT2", VALUES, fourth_line=line))
    assert (motion.acceleration_g.tolist(), motion.step_s) == (VALUES, 0.005)


def test_the_stations_name_may_be_in_any_code_page(tmp_path):
    (tmp_path / "a.AT2").write_bytes((HEADER.replace("A test", "Спитак… Гукасян") + "1 2 3").encode("cp1251"))
    assert read_at2(tmp_path / "a.AT2").acceleration_g.tolist() == [1, 2, 3]


def test_touching_values_and_zeros_that_fill_the_last_line(tmp_path):
    (tmp_path / "a.AT2").write_text(HEADER + " .1234E-02-.5000D+00-1.0 0.0 0.0\n", encoding="utf-8")
    assert read_at2(tmp_path / "a.AT2").acceleration_g.tolist() == [0.001234, -0.5, -1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 4"),
        (HEADER + "1 2", "has 2 values, but its line 4 states 3"),
        (HEADER + "1 2 3 4", "has 4 values"),
        (HEADER + "1 2\nnan", "line 6: 'nan' is not a number"),
        (HEADER + "0,1 0,2 0,3", "line 5: '0,1'"),
        (HEADER + "0 0 0", "no shaking"),
        (HEADER.replace("ACCELERATION", "VELOCITY") + "1 2 3", "record of velocity"),
        (HEADER.replace(".01", "10") + "1 2 3", "time step is 10"),
    ],
)
def test_bad_records_are_refused(tmp_path, text, message):
    (tmp_path / "a.AT2").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=rf"a\.AT2.*{message}"):
        read_at2(tmp_path / "a.AT2")


def test_a_folder_stands_for_its_records_and_none_counts_twice(tmp_path):
    (tmp_path / "in").mkdir()
    for name in ("b.at2", "a.AT2", "a.VT2"):
        write_at2(tmp_path / "in" / name, VALUES)
    assert [path.name for path in find_records(["in"], tmp_path)] == ["a.AT2", "b.at2"]
    with pytest.raises(InputError, match=r"a\.AT2 twice"):
        find_records(["in", "in\\a.AT2"], tmp_path)
    with pytest.raises(InputError, match=r"no \.AT2 file"):
        find_records(["."], tmp_path)
