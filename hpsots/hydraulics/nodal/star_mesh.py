"""Solve the equations of a linear network, K·heads = inflows, by eliminating one node at a time.

Each link has a conductance, and each node one to a fixed head: its *ground*. Eliminating node n, whose conductances sum
to T, is the star-mesh transform. It joins each two of its neighbours, and grounds each:

    c[i, j] += c[i, n]·c[n, j] / T        ground[i] += c[i, n]·ground[n] / T

That is LDLᵀ with no subtraction, so it stays accurate although conductances span twenty orders of magnitude.
"""

from itertools import combinations
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from hpsots.hydraulics.ordering import minimum_degree
from hpsots.model.network import Network
from hpsots.native.compiled import compiled, inlined
from hpsots.native.lanes import load, store

FIXED_HEAD = 1e30  # as a ground conductance
# A closed link's conductance, in m³/s per m, gives the node behind it a head. It is EPANET's, in single precision.
SHUT = float(np.float32(9.29e-10))


class Mesh(NamedTuple):
    """A Mesh is an order of elimination. A *tie* joins a node to a neighbour that it has when its turn comes."""

    order: np.ndarray  # the nodes
    first_ties: np.ndarray  # per turn; and then the number of ties
    owners: np.ndarray  # per tie: the node that is eliminated first
    others: np.ndarray  # and the node at its other end
    pair_ties: np.ndarray  # turn by turn, for each two of its ties: the tie between their other ends
    link_ties: np.ndarray  # per link
    starts: np.ndarray  # per link, its nodes
    ends: np.ndarray


class Factors(NamedTuple):
    """Factors are K after its elimination. There is a row for each snapshot."""

    shares: np.ndarray  # per tie: its conductance over its owner's T
    inverse_totals: np.ndarray  # per node: 1 / T


_meshes: WeakKeyDictionary[Network, Mesh] = WeakKeyDictionary()


def mesh_of(network: Network) -> Mesh:
    """Return the mesh of all a network's nodes and links, open or not."""
    if network not in _meshes:
        _meshes[network] = new_mesh(len(network.node_ids), network.link_nodes)
    return _meshes[network]


def new_mesh(node_count: int, link_nodes: np.ndarray) -> Mesh:
    """Return the mesh of any graph."""
    neighbours: list[set[int]] = [set() for _ in range(node_count)]
    for start, end in link_nodes.tolist():
        neighbours[start].add(end)
        neighbours[end].add(start)
    stars = _by_height([(node, sorted(others)) for node, others in minimum_degree(neighbours)])
    ties = np.array([(node, other) for node, others in stars for other in others])
    pairs = np.array([pair for _, others in stars for pair in combinations(others, 2)], int).reshape(-1, 2)

    def keys(ends: np.ndarray) -> np.ndarray:
        return ends.min(axis=1) * node_count + ends.max(axis=1)

    by_key = np.argsort(keys(ties))
    pair_ties, link_ties = (by_key[np.searchsorted(keys(ties)[by_key], keys(ends))] for ends in (pairs, link_nodes))
    first_ties = np.cumsum([0, *(len(others) for _, others in stars)])
    parts = [node for node, _ in stars], first_ties, *ties.T, pair_ties, link_ties, *link_nodes.T
    return Mesh(*(np.array(part, np.uint32) for part in parts))


def _by_height(stars: list[tuple[int, list[int]]]) -> list[tuple[int, list[int]]]:
    """Sort an elimination by height in its tree, and then by ties. That changes no tie.

    Neighbours in this order do not wait for each other and take the same branches, so the processor overlaps them.
    """
    heights = [0] * len(stars)
    for node, others in stars:
        for other in others:
            heights[other] = max(heights[other], heights[node] + 1)
    return sorted(stars, key=lambda star: (heights[star[0]], len(star[1])))


def factorised(mesh: Mesh, conductances: np.ndarray, grounds: np.ndarray) -> Factors:
    """Return the factors for conductances of (snapshots, links) and grounds of (snapshots, nodes)."""
    factors = Factors(np.empty((len(grounds), len(mesh.owners))), np.empty(grounds.shape))
    _factorise_all(tuple(mesh), conductances, grounds, *factors)
    return factors


def substitute_all(mesh: Mesh, factors: Factors, inflows: np.ndarray) -> np.ndarray:
    """Return the heads that these inflows give, both as (snapshots, nodes)."""
    heads = inflows.copy()
    _substitute_all(tuple(mesh), *factors, heads)
    return heads


def warm_up() -> None:
    """Load or compile the loops behind `factorised` and `substitute_all`."""
    mesh, nothing = new_mesh(2, np.array([[0, 1]])), np.empty((0, 2))
    substitute_all(mesh, factorised(mesh, np.empty((0, 1)), nothing), nothing)


@compiled
def _substitute_all(mesh_arrays: tuple, shares: np.ndarray, inverse_totals: np.ndarray, values: np.ndarray) -> None:
    for snapshot in range(len(values)):
        substitute(Mesh(*mesh_arrays), shares[snapshot], inverse_totals[snapshot], values[snapshot])


@compiled
def _factorise_all(
    mesh_arrays: tuple, conductances: np.ndarray, grounds: np.ndarray, shares: np.ndarray, inverse_totals: np.ndarray
) -> None:
    for at in range(len(conductances)):
        factorise(Mesh(*mesh_arrays), conductances[at], grounds[at], shares[at], inverse_totals[at])


@inlined
def factorise(
    mesh: Mesh, conductances: np.ndarray, grounds: np.ndarray, shares: np.ndarray, inverse_totals: np.ndarray
) -> None:
    """Fill the last two. Until a node's turn, they hold the conductances of its ties and its ground."""
    for tie in range(len(shares)):
        store(shares, tie, 0)
    for link in range(len(conductances)):
        tie = mesh.link_ties[link]
        store(shares, tie, load(shares, tie) + load(conductances, link))
    for node in range(len(grounds)):
        store(inverse_totals, node, load(grounds, node))
    pair = 0
    for turn in range(len(mesh.order)):
        node = mesh.order[turn]
        ties_end = mesh.first_ties[turn + 1]
        total = ground = load(inverse_totals, node)
        for tie in range(mesh.first_ties[turn], ties_end):
            total += load(shares, tie)
        inverse = 1 / total
        store(inverse_totals, node, inverse)
        for tie in range(mesh.first_ties[turn], ties_end):
            share = load(shares, tie) * inverse
            store(shares, tie, share)
            other = mesh.others[tie]
            store(inverse_totals, other, load(inverse_totals, other) + share * ground)
            for later in range(tie + np.uint32(1), ties_end):
                between = mesh.pair_ties[pair]
                store(shares, between, load(shares, between) + share * load(shares, later))
                pair += 1


@inlined
def substitute(mesh: Mesh, shares: np.ndarray, inverse_totals: np.ndarray, values: np.ndarray) -> None:
    """Turn the inflow at each node into its head."""
    for tie in range(len(shares)):
        other = mesh.others[tie]
        store(values, other, load(values, other) + load(shares, tie) * load(values, mesh.owners[tie]))
    for node in range(len(inverse_totals)):
        store(values, node, load(values, node) * load(inverse_totals, node))
    for tie in range(len(shares) - 1, -1, -1):
        owner = mesh.owners[tie]
        store(values, owner, load(values, owner) + load(shares, tie) * load(values, mesh.others[tie]))


@inlined
def substitute_lanes(mesh: Mesh, shares: np.ndarray, inverse_totals: np.ndarray, values: np.ndarray) -> None:
    """Do as `substitute` does, in single precision, with other inflows in each lane."""
    for tie in range(len(shares)):
        other = mesh.others[tie]
        store(values, other, load(values, other) + shares[tie] * load(values, mesh.owners[tie]))
    for node in range(len(inverse_totals)):
        store(values, node, load(values, node) * inverse_totals[node])
    for tie in range(len(shares) - 1, -1, -1):
        owner = mesh.owners[tie]
        store(values, owner, load(values, owner) + shares[tie] * load(values, mesh.others[tie]))


def resistances_across(mesh: Mesh, factors: Factors) -> np.ndarray:
    """Return the whole network's resistance between each link's ends: Z[a, a] + Z[b, b] − 2·Z[a, b].

    Z is the inverse of K. Its entries on the ties follow from each other, backwards (Takahashi, Fagan and Chen 1973):

        Z[n, i] = Σ_j share[n, j]·Z[j, i]        Z[n, n] = 1 / T + Σ_i share[n, i]·Z[n, i]
    """
    resistances = np.empty((len(factors.shares), len(mesh.starts)))
    _fill_resistances(tuple(mesh), *factors, np.empty(len(mesh.owners)), np.empty(len(mesh.order)), resistances)
    return resistances


@compiled
def _fill_resistances(
    mesh_arrays: tuple,
    all_shares: np.ndarray,
    inverse_totals: np.ndarray,
    on_ties: np.ndarray,
    on_nodes: np.ndarray,
    resistances: np.ndarray,
) -> None:
    mesh = Mesh(*mesh_arrays)
    for snapshot in range(len(all_shares)):
        shares = all_shares[snapshot]
        pair = len(mesh.pair_ties)
        for turn in range(len(mesh.order) - 1, -1, -1):
            first = np.int64(mesh.first_ties[turn])
            end = np.int64(mesh.first_ties[turn + 1])
            for tie in range(end - 1, first - 1, -1):
                on_ties[tie] = shares[tie] * on_nodes[mesh.others[tie]]
                for later in range(end - 1, tie, -1):
                    pair -= 1
                    between = on_ties[mesh.pair_ties[pair]]
                    on_ties[tie] += shares[later] * between
                    on_ties[later] += shares[tie] * between
            own = inverse_totals[snapshot, mesh.order[turn]]
            for tie in range(first, end):
                own += shares[tie] * on_ties[tie]
            on_nodes[mesh.order[turn]] = own
        for link in range(len(mesh.starts)):
            at_ends = on_nodes[mesh.starts[link]] + on_nodes[mesh.ends[link]]
            resistances[snapshot, link] = at_ends - 2 * on_ties[mesh.link_ties[link]]
