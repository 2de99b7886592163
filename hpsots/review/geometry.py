"""A network as it is drawn."""

from collections.abc import Sequence

import numpy as np

from hpsots.model.problem import Problem
from hpsots.store.reviews import Geometry


def geometry(problem: Problem, links: list[int], link_ids: Sequence[str]) -> Geometry:
    """With these links of the layout. `link_ids` names all of its links."""
    layout = problem.layout
    node_kinds = np.where(np.arange(len(layout.node_ids)) < layout.junction_count, "junction", "reservoir")
    node_kinds[layout.tanks] = "tank"
    link_kinds = ["pipe"] * problem.pipe_count + ["duplicate"] * len(layout.duplicated)
    link_kinds += ["pump" if kind == "pump" else "valve" for kind in layout.device_kinds]
    routed_as = [*layout.drawn_pipe_of, *range(layout.pipe_count, len(layout.link_ids))]
    straight = np.empty((0, 2))
    return Geometry(
        node_ids=list(layout.node_ids),
        node_kinds=node_kinds.tolist(),
        coordinates=[None if np.isnan(point[0]) else point for point in layout.coordinates.tolist()],
        link_ids=[link_ids[link] for link in links],
        link_kinds=[link_kinds[link] for link in links],
        link_nodes=layout.link_nodes[links].tolist(),
        vertices=[layout.vertices.get(layout.link_ids[routed_as[link]], straight).tolist() for link in links],
        crs=problem.crs,
    )
