"""Pumps, tanks and valves as we read them, against the toolkit; and works as they are written into a model."""

import numpy as np
import pytest
import wntr

import hpsots
from hpsots.files.inp.reader import parse_network
from hpsots.files.works.additions import additions_in
from hpsots.files.works.built import as_built
from hpsots.files.works.found import without_additions
from hpsots.hydraulics.epanet.edits import Edits
from hpsots.hydraulics.nodal.reading import read_model
from hpsots.model.splits import Split
from tests.support import SYSTEMS

HILLS = SYSTEMS / "hills.inp", SYSTEMS / "sizes.csv"


@pytest.mark.parametrize("units", ["LPS", "GPM", "CMH"])
def test_the_equipment_is_what_the_toolkit_reads(tmp_path, units):
    wntr.network.write_inpfile(wntr.network.WaterNetworkModel(str(HILLS[0])), str(tmp_path / "own.inp"), units)
    network = parse_network((tmp_path / "own.inp").read_bytes(), "own.inp")
    model, equipment = read_model(network, Edits()).model, network.equipment
    tanks = model.sources[network.tanks - network.junction_count]
    assert [own.floor_m + own.highest_level_m for own in equipment.tanks.values()] == pytest.approx(
        tanks["highest_head"]
    )
    assert equipment.valve_settings["V"] + 90 == pytest.approx(model.links["setting"][-1])
    assert equipment.pumps["Lift"].curve.flows_m3_s == pytest.approx([0.018], rel=1e-4)
    assert equipment.pumps["Booster"].level_control == ("High", pytest.approx(1.5, 1e-4), pytest.approx(3.5, 1e-4))
    use = model.energy_uses[0]
    factors = model.factors[slice(*model.first_factors[use["price_pattern"] + np.arange(2)])]
    assert network.tariffs(10800 * np.arange(8))[:, 0] == pytest.approx(use["price"] * factors)


def test_a_split_pipe_with_a_reducer_is_written_and_taken_apart_again():
    reducers = {"pipes": ["hk"], "settings": [0], "cost": 1}
    problem = hpsots.load_problem(*HILLS, min_pressure=15, split_pipes=True, reducers=reducers)
    design = problem.splits.put(problem.uniform_design(0), [Split(9, 1, 123.45), Split(3, 2, 200)])
    built = as_built(problem, design).problem
    network, added = built.network, additions_in(built.network)
    assert (added.pieces, added.reducers) == ({"ca_b": "ca", "hk_b": "hk"}, {"hk_prv": "hk"})
    ends = {
        name: [network.node_ids[node] for node in nodes]
        for name, nodes in zip(network.link_ids, network.link_nodes, strict=True)
    }
    assert [ends[name] for name in ("hk", "hk_b", "hk_prv")] == [
        ["K", "hk_split"],
        ["hk_split", "hk_prv"],
        ["H", "hk_prv"],
    ]
    assert network.minor_losses[[3, 10]] == pytest.approx([1.5, 0.5])
    minima = dict(zip(network.junction_ids, built.scenarios[0].min_pressure_m, strict=True))
    assert (minima["K"], minima["hk_split"], minima["hk_prv"]) == (15, 0, -np.inf)
    assert problem.cost(design) == pytest.approx(built.cost(as_built(problem, design).design) + 1)
    again = without_additions(network)
    assert (again.node_ids, again.link_ids) == (problem.network.node_ids, problem.network.link_ids)
    assert np.array_equal(again.link_nodes, problem.network.link_nodes)
    assert again.lengths_m == pytest.approx(problem.network.lengths_m)
