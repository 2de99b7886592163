import numpy as np
import pytest

from hpsots import InputError
from hpsots.files.front_file import read_front

DEAREST = 11e6


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("6100000 0.2\n7500000 0.35\n", "ascii"),
        ("# pooled\n  6.1e6   0.2\n\n7.5e6 0.35\n9e6 0.3", "ascii"),
        ("7.5 -0.35\r\n6.1 -0.2\r\n", "ascii"),
        ("6.1\t0.2\t\n7.5\t0.35\t\n", "utf-16"),
        ('"Cost (M$)","In"\n6.1,0.2\n7.5,0.35\n,\n', "utf-8-sig"),
        ("Kosten;Resilienz\n6,1;0,2\n7,5;0,35\n", "cp1252"),
        ("resilience,cost\n0.2,6100000\n0.35,7500000", "ascii"),
        (",run_id,cost,resilience\n0,ab,6100000.0,0.2\n1,ab,7500000.0,0.35", "ascii"),
        ('cost,resilience\n"6,100,000",0.2\n"7,500,000",0.35', "ascii"),
        ("Cost\tResilience\n6,100,000\t0.2\n7,500,000.00\t0.35", "ascii"),
        ("Cost;Resilience\n6.100.000;0,2\n7.500.000,00;0,35", "ascii"),
    ],
)
def test_a_front_is_read_as_people_save_it(tmp_path, text, encoding):
    (tmp_path / "known.txt").write_bytes(text.encode(encoding))
    points, name = read_front(tmp_path / "known.txt", DEAREST)
    assert np.array(points) == pytest.approx(np.array([[6.1e6, 7.5e6], [0.2, 0.35]]))
    assert ("in millions" in name) == ("000" not in text and "e6" not in text)
    assert ("negated" in name) == ("-0" in text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no points"),
        ("cost,resilience\n", "holds no points"),
        ("1 2 3\n", "does not have two columns"),
        ("a,b,c\n1,2,3", "one column headed cost"),
        ("6.1 0.2\n7.5 high\n", "line 2"),
        ("6.1 0.2\n7.5\n", "line 2"),
        ("6.1 0.2\nnan 0.3\n", "line 2"),
        ("0.2 6100000\n", "cost comes first"),
    ],
)
def test_what_is_no_front_is_refused(tmp_path, text, cause):
    (tmp_path / "known.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_front(tmp_path / "known.txt", DEAREST)
