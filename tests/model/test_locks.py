"""What a lock means, and what it refuses."""

import numpy as np
import pytest

from hpsots import InputError, Study, load_problem
from hpsots.cli.flags import flag_settings
from hpsots.cli.parser import parse
from hpsots.files.problem_file import EXAMPLE
from hpsots.model.description import describe_constraints
from hpsots.model.portable import design_in, portable
from hpsots.model.settings.locks import Locks
from tests.support import CASES, JOBS, SYSTEMS


def riverside(**keys):
    return load_problem(file=EXAMPLE / "riverside.yaml", **keys)


def left_to(problem, pipe):
    options = problem.pipes.options_of(problem.pipes.ids.index(pipe))
    return {option.in_words(problem.units.size) for option in options}


@pytest.mark.parametrize(
    ("pipe", "words", "left"),
    [
        ("M4", "12in", {"replace 12 in"}),
        ("M4", "304.8", {"replace 12 in"}),
        ("M4", "6 in", {"keep"}),
        ("M4", "Replace  6in", {"replace 6 in"}),
        ("M4", "duplicate 8 in", {"duplicate 8 in"}),
        ("M4", "reline", {"reline"}),
        ("M4", "keep", {"keep"}),
        ("M4", "duplicate", {f"duplicate {size} in" for size in (6, 8, 10, 12)}),
        ("E1", "10in", {"10 in"}),
        ("M1", "keep", {"keep"}),
    ],
)
def test_a_lock_leaves_what_it_says(pipe, words, left):
    assert left_to(riverside(lock={pipe: words}), pipe) == left


def test_a_class_narrows_a_size_and_an_outside_diameter_finds_it(hamlet, tmp_path):
    prices = tmp_path / "pe.csv"
    prices.write_text("OD (mm),Wall (mm),Class,Price per m\n110,6.6,PN10,20\n110,10,PN16,28\n160,9.5,PN10,40\n")
    assert len(left_to(hamlet(catalog=prices, lock={"p1": "110"}), "p1")) == 2
    for words in ("110 mm pn16", "90mm", "OD 110 mm PN16"):
        assert left_to(hamlet(catalog=prices, lock={"p1": words}), "p1") == {"OD 110 mm PN16"}


def test_a_pipes_own_lock_wins_over_a_pattern():
    assert left_to(riverside(lock={"E1": "10in", "E*": "8in"}), "E1") == {"10 in"}


def test_a_lock_holds_for_the_group_and_is_said():
    problem = riverside(lock={"E6": "12in"})
    assert left_to(problem, "E4") == {"12 in"}
    assert "Locked pipes: E6 (12 in)" in describe_constraints(problem)


@pytest.mark.parametrize(
    ("lock", "message"),
    [
        ({"M4": "8"}, "none of its options: .*replace 8 in.* A size without a unit is in mm"),
        ({"M1": "12in"}, "it is existing, and can only be kept"),
        ({"E1": "reline"}, "none of its options: 6 in, 8 in"),
        ({"E4": "8in", "E6": "10in"}, "another pipe of its group"),
        ({"M44": "8in"}, "has no pipe M44. Did you mean M4"),
    ],
)
def test_a_lock_that_cannot_be_is_refused(lock, message):
    with pytest.raises(InputError, match=message):
        riverside(lock=lock)


def test_locks_beyond_the_budget_are_refused():
    with pytest.raises(InputError, match="the locked pipes and any new ones cost at least"):
        riverside(lock={"tag:CI": "replace 12in"}, max_cost="600k")


def test_the_flag_adds_to_the_files_locks_and_none_lifts_one(tmp_path):
    file = tmp_path / "locked.yaml"
    file.write_text(
        f"inp: {CASES / 'clean.inp'}\ncatalog: {CASES / 'sizes.csv'}\nmin_pressure: 20\nlock: {{p1: 200, p2: 110}}"
    )
    given = flag_settings(parse(["design", "--lock", "p2=none,p3=150mm", "--lock", "p4=80"]))
    problem = load_problem(file=file, **given)
    assert [problem.pipes.ids[pipe] for pipe in problem.locked] == ["p1", "p3", "p4"]
    assert flag_settings(parse(["design", "--lock", "p1,diameter<=4in"]))["lock"] == {
        "p1": "keep",
        "diameter<=4in": "keep",
    }


def test_a_pipe_that_is_locked_as_it_is_is_paid_for_and_an_existing_one_is_not():
    files = EXAMPLE / "riverside.inp", EXAMPLE / "riverside-new.csv"
    locked, existing = (load_problem(*files, min_pressure=20, **{key: ["M1"]}) for key in ("lock", "existing"))
    assert locked.cost(locked.uniform_design(0)) - existing.cost(existing.uniform_design(0)) == pytest.approx(900 * 91)


def test_check_prices_a_model_that_departs_from_a_lock_and_fails_it():
    files = EXAMPLE / "riverside.inp", EXAMPLE / "riverside-new.csv"
    kept, departed = (Study(*files, min_pressure=20, new="M1", lock={"M1": own}).check() for own in ("10in", "12in"))
    assert kept.feasible and kept.cost == departed.cost == pytest.approx(900 * 91)
    assert departed.faults == ("Pipe M1 is locked at 12in, but does not have that here.",)


@pytest.mark.parametrize(
    "file", [EXAMPLE / "riverside.yaml", *(JOBS / f"{own}.yaml" for own in ("classes", "pn", "rehabilitate"))]
)
def test_every_option_has_words_that_lock_it_alone(file):
    problem = load_problem(file=file)
    locks = Locks({}, problem.network, problem.units.size)
    for pipe, own in enumerate(problem.pipes.list_of):
        options = problem.pipes.option_lists[own]
        for index in (at for at, option in enumerate(options) if option):
            assert locks.matching(pipe, locks.words_for(pipe, options, index), options) == {index}


@pytest.mark.parametrize("name", ["split", "tower", "schedule_3", "reducers"])
def test_a_design_comes_back_from_its_portable_form(name):
    problem = load_problem(file=SYSTEMS / f"{name}.yaml")
    for design in np.random.default_rng(0).integers(len(problem.catalog), size=(20, len(problem.decisions))):
        again = design_in(problem, portable(problem, design))
        assert portable(problem, again) == portable(problem, design)
        assert problem.cost(again) == pytest.approx(problem.cost(design))
