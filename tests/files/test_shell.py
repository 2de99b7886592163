import subprocess
import sys

import pytest

from hpsots.files.shell import command_line
from tests.support import posix_only


@pytest.mark.parametrize(
    ("word", "line"),
    [
        (r"C:\models\town.inp", r"hpsots C:\models\town.inp"),
        ("R&D.inp", 'hpsots "R&D.inp"'),
        ("P1,P2", 'hpsots "P1,P2"'),
        ("0.5%", 'hpsots "0.5%"'),
        ("my results\\", 'hpsots "my results/"'),
        ("a$(calc)&b.inp", "& hpsots 'a$(calc)&b.inp'"),
        ("%PATH%'s", "& hpsots '%PATH%''s'"),
        ('6" & up', "& hpsots '6\" & up'"),
        ("`n’; calc", "& hpsots '`n’’; calc'"),
    ],
)
def test_on_windows_no_word_can_act_as_a_command(word, line):
    assert command_line(["hpsots", word], for_windows=True) == line


@posix_only
def test_elsewhere_the_shell_hands_each_word_on_as_it_is():
    words = ["R&D $(echo x).inp", "it's", "*"]
    line = command_line([sys.executable, "-c", "import sys; print(sys.argv[1:])", *words], for_windows=False)
    assert subprocess.check_output(line, shell=True, text=True) == f"{words}\n"
