"""The workbench, without a server."""

import json
import re
import shutil

import numpy as np
import pytest

from hpsots import InputError, Study
from hpsots.app.workbench.fields import form
from hpsots.app.workbench.figures import Previews
from hpsots.app.workbench.job import BEST, STATUS
from hpsots.app.workbench.wording import for_the_form, step_between
from hpsots.app.workbench.workbench import Workbench
from hpsots.files.prices.columns import UnclearHeadings
from hpsots.files.problem_file import EXAMPLE
from hpsots.model.portable import portable
from hpsots.model.settings.schema import ProblemFile
from tests.support import CASES, CLEAN, DATA, posix_only, stored, wait_for


@pytest.fixture
def riverside(tmp_path):
    workbench = Workbench(tmp_path / "work")
    workbench.open_sample("riverside.yaml")
    return workbench


@pytest.fixture
def small(tmp_path):
    for name in ("clean.inp", "sizes.csv"):
        shutil.copy(CASES / name, tmp_path)
    (tmp_path / "mine.yaml").write_text("# mine\ninp: clean.inp\ncatalog: sizes.csv\nmin_pressure: 20  # by law\n")
    return Workbench(tmp_path)


def faults(workbench):
    return {".".join(path): text for path, text in workbench.catch_up().faults.items()}


def drop(workbench, *paths):
    workbench.open_files({path.name: workbench.folder.add(path.name, path.read_bytes()) for path in paths})


def ended(workbench):
    wait_for(lambda: workbench.runs.status()["stage"] == "ended")
    return workbench.catch_up()


def leaves(field):
    inner = field.get("fields") or ([field["entry"]] if "entry" in field else [])
    return [leaf for own in inner for leaf in leaves(own)] or [field]


def test_every_key_has_a_field_in_the_models_units(riverside):
    top = form(riverside.catch_up().partial.problem.units)
    by_key = {field["key"]: field for field in top["fields"]}
    assert by_key.keys() == ProblemFile.model_fields.keys()
    assert {leaf["kind"] for leaf in leaves(top)} == {"text", "ids", "switch", "choice", "file", "purchase"}
    assert {leaf.get("unit") for leaf in leaves(top)} == {None, "psi", "ft/s", "ft/1000ft", "gpm", "in", "ft", "/ft"}
    assert all("of" in leaf for leaf in leaves(top) if leaf["kind"] == "ids")
    assert [by_key[key]["of"] for key in ("pumps", "tanks", "valves", "outlets")] == [
        "pump",
        "tank",
        "valve",
        "junction",
    ]


def test_a_new_user_is_asked_for_one_thing_after_another_and_sees_the_model_meanwhile(tmp_path):
    workbench = Workbench(tmp_path)
    assert list(faults(workbench)) == ["inp", "catalog", "min_pressure"]
    drop(workbench, EXAMPLE / "town.inp")
    assert (
        list(faults(workbench)) == ["catalog", "min_pressure"] and workbench.catch_up().partial.problem.pipe_count == 24
    )
    drop(workbench, EXAMPLE / "sizes.csv")
    workbench.set_values([(["min_pressure"], "2 bar")])
    assert faults(workbench) == {}
    assert (tmp_path / "problem.yaml").read_text() == "inp: town.inp\ncatalog: sizes.csv\nmin_pressure: 2 bar\n"


@pytest.mark.parametrize(
    ("path", "value", "place", "words"),
    [
        ("cases.fire.fire_flow", "much", "", "Give a number with a unit"),
        ("existing", ["M1", "M99"], "", "has no pipe M99"),
        ("junctions.Nowhere.min_pressure", "30 psi", "junctions.Nowhere", "has no junction Nowhere"),
        ("upgrades.cast iron.replace", "lost.csv", "", "lost.csv is not in the workbench's folder"),
        ("upgrades.other.pipes", ["M1"], "upgrades.other", "has no action"),
        ("catalog", "district-outlets.csv", "", "district-outlets.csv"),
        ("lock.M4", "7 in", "", "none of its options"),
        ("energy.price", "0.1", "energy", "years"),
    ],
)
def test_a_fault_is_placed_at_its_key_and_the_map_stays(riverside, path, value, place, words):
    riverside.set_values([(path.split("."), value)])
    assert list(faults(riverside)) == [place or path] and words in faults(riverside)[place or path]
    assert riverside.catch_up().partial.problem.pipe_count == 28
    with pytest.raises(InputError, match=words):
        riverside.run("design", "", "5")
    riverside.drafts.move(-1)
    assert faults(riverside) == {}


def test_several_wrong_values_are_all_marked(riverside):
    riverside.set_values([(["max_velocity"], "fast"), (["cases", "growth", "at"], "noon")])
    assert faults(riverside).keys() == {"max_velocity", "cases.growth.at"}


def test_an_edit_by_hand_is_never_lost(small, tmp_path):
    file = tmp_path / "mine.yaml"
    small.set_values([(["max_velocity"], "2 m/s")])
    file.write_text(by_hand := file.read_text() + "existing: [p1]  # by hand\n")
    small.set_values([(["min_pressure"], "25 m")])
    assert file.read_text() == by_hand.replace(": 20 ", ": 25 m ")
    small.open_sample("problem.yaml")
    file.write_text(later := by_hand + "# later\n")
    small.drafts.move(-1)
    assert small.catch_up().draft.text == file.read_text() == later
    file.write_text("min_pressure: [")
    assert "not valid YAML" in faults(small)[""]
    with pytest.raises(InputError, match="not valid YAML"):
        small.set_values([(["min_pressure"], "25 m")])
    small.drafts.move(-1)
    assert file.read_text() == later


def test_edits_locks_and_the_steps_to_undo_outlast_a_restart(riverside):
    riverside.resize(["E6"], "12 in")
    riverside.set_locked(["E6"], True)
    riverside.resize(["E4"], "10 in")
    again = Workbench(riverside.folder.root)
    setup = again.catch_up()
    assert (setup.values["lock"], setup.draft.edits) == ({"E6": "10 in"}, {"E4": "10 in", "E6": "10 in"})
    again.drafts.move(-1)
    again.drafts.move(-1)
    setup = again.catch_up()
    assert "lock" not in setup.values and setup.overrules.words_of(setup.design)["E4"] == "12 in"
    with pytest.raises(InputError, match="Pipe M1 cannot take"):
        again.resize(["M1"], "12 in")


def test_one_pipe_of_a_pattern_can_be_unlocked(riverside):
    riverside.set_values([(["lock"], ["M*"])])
    riverside.set_locked(["M2"], False)
    assert (
        riverside.catch_up().values["lock"] == {"M*": "keep", "M2": "none"} and "M2" not in riverside.catch_up().locked
    )


def test_an_opened_file_replaces_none_and_a_further_model_gets_its_own_problem(small, tmp_path):
    other = (EXAMPLE / "town.inp").read_bytes()
    assert small.folder.add("clean.inp", (CASES / "clean.inp").read_bytes()) == "clean.inp"
    assert small.folder.add("../../clean.inp", other) == "clean (2).inp"
    drop(small, EXAMPLE / "estate.inp")
    assert small.catch_up().values == {"inp": "estate.inp", "catalog": "sizes.csv"}
    assert (tmp_path / "mine.yaml").read_text().startswith("# mine\ninp: clean.inp")


@posix_only
def test_nothing_outside_the_folder_is_read_or_written(riverside, tmp_path):
    root = riverside.folder.root
    outside = shutil.copy(EXAMPLE / "riverside-new.csv", tmp_path / "secret.csv")
    (root / "samples/link.csv").symlink_to(outside)
    for name in ("../../secret.csv", "..\\..\\secret.csv", str(outside), "link.csv", "~/secret.csv"):
        for path in (["catalog"], ["junctions"], ["upgrades", "cast iron", "replace"]):
            riverside.set_values([(path, name)])
            assert "workbench's folder" in " ".join(faults(riverside).values()), (name, path)
            assert all(
                b"Inner diameter" not in own
                for file, own in riverside.catch_up().partial.copies.items()
                if "riverside" not in file
            )
            riverside.drafts.move(-1)
    (root / "samples/results").mkdir()
    (root / "samples/results/designs").symlink_to(tmp_path)
    with pytest.raises(InputError, match="outside the workbench's folder"):
        riverside.run("design", "", "5")
    with pytest.raises(InputError, match="outside the workbench's folder"):
        riverside.open_problem("../other.yaml")


@pytest.mark.slow
def test_the_command_line_makes_the_same_run_of_the_saved_file(small, tmp_path):
    small.set_values([(["max_velocity"], "2 m/s"), (["lock", "p3"], "200 mm")])
    small.run("design", "", "60")
    with pytest.raises(InputError, match="A run is under way"):
        small.run("check", "", "60")
    setup = ended(small)
    (variant,) = small.catch_up().results.variants
    assert (variant.variant, setup.draft.variant) == ("Design, with p3 locked", variant.key)
    design = Study.from_file(tmp_path / "mine.yaml").design(cpus=None, output=tmp_path / "again")
    assert design.cost == variant.cost and design.portable == variant.design
    assert [row["run_id"] for row in stored(tmp_path / "again")] == [
        row["run_id"] for row in stored(tmp_path / "results")
    ]

    small.rename(variant.key, "Mine")
    assert "<title>1. Mine" in (tmp_path / "results" / variant.folder / "report.html").read_text()
    small.set_values([(["lock"], None)])
    small.restore(variant.key)
    assert small.catch_up().locked == ["p3"]
    with pytest.raises(InputError, match="called Mine already"):
        small.run("design", "Mine", "60")


@pytest.mark.slow
def test_a_check_a_front_and_a_choice_from_it_become_variants(small):
    for kind in ("check", "front", "choose"):
        small.run(kind, "", "3000", max_cost="1M")
        ended(small)
        assert not small.runs.status().get("fault")
    assert [(own.variant, own.is_check) for own in small.catch_up().results.variants] == [
        ("As it stands", True),
        ("From the trade-off", False),
    ]


def test_after_a_power_cut_the_best_design_so_far_comes_back(small):
    problem = small.catch_up().partial.problem
    small.folder.write(BEST, json.dumps(portable(problem, problem.uniform_design(2))).encode())
    small.folder.write(
        STATUS, json.dumps({"id": "1", "kind": "design", "file": "mine.yaml", "stage": "searching"}).encode()
    )
    again = Workbench(small.folder.root)
    assert again.catch_up().design.tolist() == [2] * problem.pipe_count and "cut short" in again.runs.status()["fault"]


def test_variants_of_earlier_formats_are_listed(small, tmp_path):
    shutil.copytree(DATA / "format-11", tmp_path / "results")
    small.set_values([(["inp"], "tower.inp")])
    assert [(own.number, own.design) for own in small.catch_up().results.variants] == [(1, None)]


def test_a_revised_file_takes_its_namesakes_place_and_another_table_does_not(small, tmp_path_factory):
    desktop = tmp_path_factory.mktemp("desktop")
    (desktop / "by hand.yaml").write_text("inp: models\\clean.inp  # surveyed\ncatalog: sizes.csv\nmin_pressure: 25\n")
    for number, others in ((2, []), (3, []), (4, [desktop / "by hand.yaml"])):
        (desktop / "clean.inp").write_text(f"; revision {number}\n{CLEAN}")
        drop(small, desktop / "clean.inp", *others)
        assert small.catch_up().values["inp"] == f"clean ({number}).inp" and faults(small) == {}
    assert "# surveyed" in small.catch_up().draft.text
    with pytest.raises(InputError, match="is not read as a price list"):
        drop(small, EXAMPLE / "district-outlets.csv")
    assert small.catch_up().values["catalog"] == "sizes.csv"


def test_undoing_the_first_step_stays_with_the_first_file(tmp_path):
    workbench = Workbench(tmp_path)
    drop(workbench, CASES / "clean.inp")
    workbench.drafts.move(-1)
    drop(workbench, CASES / "clean.inp")
    assert [path.name for path in tmp_path.glob("*.yaml")] == ["problem.yaml"]


def test_a_lock_that_the_shown_design_departs_from_is_said_and_never_overwritten(small):
    small.set_values([(["lock", "p1"], "200mm")])
    small.resize(["p2"], "200 mm")
    small.set_locked(["p1", "p2"], True)
    present = small.catch_up()
    assert present.values["lock"] == {"p1": "200mm", "p2": "200 mm"}
    assert "p1 is locked at 200mm" in Previews().figures(present, present.design).notes[0]


def test_a_variant_counts_as_confirmed_only_for_the_very_problem(small, tmp_path):
    small.set_values([(["lock", "p1"], "200mm")])
    Study.from_file(tmp_path / "mine.yaml").design(output=tmp_path / "results")
    (variant,) = small.catch_up().results.variants
    small.set_text(small.catch_up().draft.text + "# a comment\n")
    assert small.catch_up().problem_id == variant.problem_id
    (tmp_path / "sizes.csv").write_text((CASES / "sizes.csv").read_text().replace("71", "171"))
    assert small.catch_up().problem_id not in ("", variant.problem_id)


def test_messages_name_fields_and_no_flags():
    assert for_the_form(
        "fire_pressure (--fire-pressure) needs fire_flow beside it, in my_town.inp; --exempt-no-demand helps."
    ) == (
        "“Pressure during a fire” needs “Fire flow” beside it, in my_town.inp; “Exempt junctions without demand” helps."
    )
    advice = for_the_form(str(UnclearHeadings("Unclear.", ["D", "P"], {0: "bore (mm)", 1: "price per m"})))
    assert advice.endswith("for D, bore (mm); for P, price per m. Add that under “Columns of the price list”.")


def test_another_model_has_its_own_results_and_a_revision_shares_them(small, tmp_path):
    shutil.copytree(DATA / "format-12", tmp_path / "results")
    found = []
    for model in ("clean (2).inp", "town.inp"):
        small.set_values([(["inp"], model)])
        results = small.catch_up().results
        found.append((results.name, len(results.variants)))
    assert found == [("results", 2), ("results/of-town", 0)]


def test_advice_names_what_is_likely_not_meant_until_it_is_taken(tmp_path):
    model = (EXAMPLE / "riverside.inp").read_text()
    (tmp_path / "steady.inp").write_text(
        re.sub(r"(?i)duration\s+\S+", "Duration 0", model).replace("[END]", "[DEMANDS]\nHill 0\n")
    )
    workbench, previews = Workbench(tmp_path / "work"), Previews()
    drop(workbench, tmp_path / "steady.inp", EXAMPLE / "riverside-new.csv")
    workbench.set_values([(["min_pressure"], "90 psi"), (["fire_flow"], "500 gpm")])
    advice = previews.advice(workbench.catch_up())
    assert [own.label for own in advice] == [
        "Check at 7:00",
        "Design only for junctions with demand",
        "They are in the ground already",
    ]
    for own in advice:
        workbench.set_values(own.changes)
    present = workbench.catch_up()
    problem = present.partial.problem
    assert previews.advice(present) == [] and present.faults == {}
    assert [own.fire[0] for own in problem.scenarios if own.fire] == np.flatnonzero(problem.network.has_demand).tolist()
    assert step_between(present.draft, workbench.drafts.neighbour(-1)) == "“Upgrade for all other pipes”"


def test_what_later_settings_do_to_a_variant_is_said(small, tmp_path):
    shutil.copytree(DATA / "format-12", tmp_path / "results")
    small.show(small.catch_up().results.variants[0].key)
    small.set_values([(["groups", "street"], ["p1", "p8"]), (["max_cost"], "150k")])
    present = small.catch_up()
    figures = Previews().figures(present, present.design)
    assert figures.counts[0] == f"It exceeds the budget by {figures.cost - 150_000:,.0f}."
    assert "no such sizes for p8" in figures.notes[0]
