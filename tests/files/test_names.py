import pytest

from hpsots.files.names import safe_name


@pytest.mark.parametrize(
    ("name", "safe"),
    [("a/b:c", "a_b_c"), ("..", "_."), ("", "network"), ("Aux", "_Aux"), ("com1.v2", "_com1.v2"), ("Conway", "Conway")],
)
def test_a_name_suits_every_file_system(name, safe):
    assert safe_name(name) == safe
