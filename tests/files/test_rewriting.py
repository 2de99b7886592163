"""Changing a problem file's values, and nothing else."""

import json
import re

import yaml
from hypothesis import given
from hypothesis import strategies as st

from hpsots.files.yaml.reader import keys_in
from hpsots.files.yaml.rewriting import rewritten

BY_HAND = """\
# Straße 1: for the council
inp:   'my town.inp'   # surveyed 2024
min_pressure: 20  # by the code

existing:  # the old ones
- 010  # under the bridge
- "P#2"
cases:
    # as agreed
    fire: {fire_flow: 16 L/s,  # per hydrant
           at: 7:30}
    night:
        demand_multiplier: 0.2
# the end
"""
WORDS = st.sampled_from(["inp", "cases", "fire", "night", "at", "existing", "1"]) | st.text(min_size=1, max_size=6)
VALUES = st.recursive(
    WORDS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3), max_leaves=8
)


def changed(text, **values):
    own = keys_in(text, "file") | values
    return rewritten(text, {key: value for key, value in own.items() if value is not None})


def comments(text):
    return sorted(re.findall(r"(?:^| )# (.*)", text, re.MULTILINE))


def test_only_the_value_that_changes_is_touched():
    assert changed(BY_HAND) == BY_HAND
    assert changed(BY_HAND, min_pressure="40 psi") == BY_HAND.replace(": 20 ", ": 40 psi ")
    cases = keys_in(BY_HAND, "file")["cases"]
    cases["night"]["at"] = "2"
    assert changed(BY_HAND, cases=cases) == BY_HAND.replace("0.2\n", "0.2\n        at: 2\n")
    windows = BY_HAND.replace("\n", "\r\n")
    assert changed(windows, name="x") == windows.replace("0.2\r\n", "0.2\r\nname: x\r\n")


def test_the_comments_of_what_is_removed_stay():
    text = changed(BY_HAND, existing=None, cases={"night": {}})
    assert comments(text) == comments(BY_HAND) and "P#2" not in text


def test_an_alias_keeps_its_value_when_its_anchor_changes():
    text = "# head\nnew: &estate [P1, P2]  # these\ngroups:\n  one: *estate\n"
    assert changed(text, new=["P1"]) == "# head\nnew: [P1]  # these\ngroups:\n  one: [P1, P2]\n"


def test_other_readers_take_ids_as_we_do():
    ids = [
        "010",
        "NO",
        "7:30",
        "1_000",
        "null",
        "2030-01-01",
        "a: b",
        "*x",
        "#1",
        "é",
        "-",
        *(f"P{at}" for at in range(99)),
    ]
    text = changed("", existing=ids)
    assert yaml.safe_load(text) == {"existing": ids} and max(map(len, text.splitlines())) < 125


@given(st.lists(st.dictionaries(WORDS, st.none() | VALUES, max_size=3), max_size=3))
def test_any_changes_read_back_in_order_with_every_comment(steps):
    text = BY_HAND
    for step in steps:
        wanted = {key: value for key, value in (keys_in(text, "file") | step).items() if value is not None}
        text = rewritten(text, wanted)
        assert json.dumps(keys_in(text, "file")) == json.dumps(wanted)
        assert set(comments(BY_HAND)) <= set(comments(text))
