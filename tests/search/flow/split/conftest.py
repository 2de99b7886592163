import numpy as np
import pytest

from hpsots.search.flow.split.forest import Forest
from tests.search.flow.parts import local_optimum, relaxed, town


@pytest.fixture
def relaxation():
    return relaxed(town(80, 14, sources=2, seed=1))


@pytest.fixture
def optimum(relaxation):
    return local_optimum(relaxation)


@pytest.fixture
def forest(relaxation, optimum):
    """The optimum's tree of largest flows."""
    network = relaxation.problem.network
    return Forest(np.minimum(network.link_nodes, network.junction_count), np.argsort(-np.abs(optimum.pipe_flows[0])))
