import pytest

from hpsots import InputError
from hpsots.experiment.configs import make_plan
from hpsots.experiment.sweep.expansion import expand
from tests.support import CASES, CLEAN


def plan(*overrides):
    return make_plan(*expand(overrides, multirun=True)[0])


def run_id(*overrides):
    (run,) = plan("network=hanoi", *overrides)
    return run.id


@pytest.mark.parametrize(
    ("study", "setups", "seeds"),
    [("paper", 9, 50), ("inertia", 64, 10), ("particles", 11, 20), ("tabu_size", 4, 50), ("ablation", 36, 10)],
)
@pytest.mark.slow
def test_a_study_is_a_sweep_whose_seeds_can_be_overridden(study, setups, seeds):
    found = make_plan(*expand([f"study={study}"])[0])
    assert (len(found.setups), len(found.seeds)) == (setups, seeds)
    assert expand([f"+study={study}", "seed=range(2)"])[0].seeds == [0, 1]


def test_a_run_id_follows_what_decides_the_result_and_nothing_else():
    same = [(), ("ray.cpus=1",), ("output=elsewhere",), ("evaluator=batch",), ("algorithm.c1=2",)]
    assert len({run_id(*overrides) for overrides in same}) == 1
    different = [
        "seed=0",
        "seed=1",
        "algorithm=pso",
        "algorithm.c1=1.9",
        "evaluator=epanet",
        "budget.seconds=9",
        "network.min_pressure=31",
    ]
    assert len({run_id(override) for override in different}) == len(different)


def test_a_changed_file_or_revision_is_a_new_run(tmp_path, monkeypatch):
    model = tmp_path / "Vila São João, [v2] ${x}.inp"
    overrides = (
        "network=custom",
        f"network.inp={model}",
        f"network.catalog={CASES / 'sizes.csv'}",
        "network.min_pressure=20",
    )
    ids = set()
    for text in (CLEAN, CLEAN.replace("820", "821")):
        model.write_text(text)
        ids.add(run_id(*overrides))
    monkeypatch.setattr("hpsots.PSO.revision", 99)
    assert len(ids | {run_id(*overrides)}) == 3


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("network=balerm", "no network 'balerm'. Did you mean balerma"),
        ("algorithm.particles=-5", "algorithm.particles must be a whole number of at least 1, not -5"),
        ("algorithm.partcles=5", "Did you mean algorithm.particles"),
        ("+algorithm.partcles=5", "no key 'algorithm.partcles'"),
        ("algorithm.particles=9999999", "too much memory"),
        ("sed=1", "Did you mean seed"),
        ("seed=-1", "seed must be"),
        ("seed=range(0)", "no values"),
        ("budget=5", "budget.seconds"),
        ("budget.seconds=0", "budget.seconds must be a number above 0"),
        ("evaluator=fast", "no evaluator 'fast'"),
        ("network=custom", "needs network.inp"),
        ("algorithm._target_=nowhere.Search", "cannot be imported"),
        ("balerma", "key=value"),
    ],
)
def test_bad_settings_are_named(override, message):
    with pytest.raises(InputError, match=message):
        plan(override)


def test_several_values_need_the_multirun_flag():
    with pytest.raises(InputError, match="Add -m"):
        expand(["network=zj,rural"])


@pytest.mark.parametrize(
    ("algorithm", "released"),
    [("hpsots", "e0adaf56798df6cd8e56"), ("pso", "94482d07f688acbe5a48"), ("flow_search", "7b1e8a9a31ff099b4b3e")],
)
def test_run_ids_are_those_of_the_first_release_and_a_stored_config_runs_again(algorithm, released, monkeypatch):
    """They change only with the algorithm's revision, or users' stored runs would be made again."""
    monkeypatch.setattr("hpsots.FlowSearch.revision", 1)  # as released
    (run,) = plan("network=hanoi", f"algorithm={algorithm}")
    stored_target = run.setup.config["algorithm"]["_target_"]
    assert run.id == run_id(f"algorithm={algorithm}", f"algorithm._target_={stored_target}") == released


def test_swarm_runs_that_a_clock_cut_off_are_not_taken_for_those_that_fit_it():
    revisions = [
        next(iter(plan("network=hanoi", budget))).setup.config["algorithm"]["revision"]
        for budget in ("budget.evaluations=500", "budget.seconds=5")
    ]
    assert revisions == [1, 2]
