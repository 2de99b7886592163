"""Find what a design has added to a model: pieces of pipe, reducers and second pumps. Their marks show them."""

from collections import defaultdict
from typing import NamedTuple

from hpsots.files.inp.lines import InpText
from hpsots.files.inp.marks import read_mark
from hpsots.files.works.pipes import SPLIT
from hpsots.model.network import Network


class Additions(NamedTuple):
    """Additions give, by the ID of each added item, that of the model's own pipe or pump that it belongs to."""

    joints: dict[str, str]  # the junctions between two pieces
    pieces: dict[str, str]
    outlets: dict[str, str]  # the junctions behind reducers
    reducers: dict[str, str]
    pumps: dict[str, str]


def additions_in(network: Network) -> Additions:
    """Return what is marked as added. A junction that no longer joins just two links has become the model's own."""
    text = InpText(network.source, network.label)
    found = Additions({}, {}, {}, {}, {})
    links_at = defaultdict(list)
    for link, ends in enumerate(network.link_nodes.tolist()):
        for node in ends:
            links_at[network.node_ids[node]].append(link)
    ids = {name.replace("]", ")"): name for name in network.link_ids}  # as a mark holds them
    for line in text.rows("JUNCTIONS", "PUMPS"):
        name, mark = line.fields[0], read_mark(line)
        if not (mark and (owner := ids.get(mark.beside or ""))):
            continue
        if line.section == "PUMPS":
            found.pumps[name] = owner
        elif len(links_at[name]) == 2 and mark.action == SPLIT:
            found.joints[name] = owner
            found.pieces.update({network.link_ids[link]: owner for link in links_at[name]})
            found.pieces.pop(owner, None)
        elif mark.action != SPLIT and (valves := [at for at in links_at[name] if at >= network.pipe_count]):
            found.outlets[name] = owner
            found.reducers[network.link_ids[valves[0]]] = owner
    return found
