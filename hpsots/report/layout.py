"""Positions for the nodes of a map, computed where the model has none."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

_PIVOTS = 40
_MOST_FOR_STRESS = 600


def positions(coordinates: np.ndarray, link_nodes: np.ndarray) -> tuple[np.ndarray, bool]:
    """Also returns whether any were computed."""
    size = len(coordinates)
    known = ~np.isnan(coordinates[:, 0])
    graph = csr_array((np.ones(len(link_nodes)), tuple(link_nodes.T.astype(np.int32))), (size, size))
    if known.mean() < 0.6 or not np.ptp(coordinates[known], axis=0).any():
        return _by_graph_distance(graph), True
    if known.all():
        return coordinates, False
    hops, _, nearest = dijkstra(graph, False, np.flatnonzero(known), True, unweighted=True, min_only=True)
    angles = 2.4 * np.arange(size)  # the golden angle spreads neighbours evenly
    offsets = 0.02 * np.ptp(coordinates[known], axis=0).max() * np.sqrt(np.nan_to_num(hops, posinf=1))
    anchors = coordinates[np.where(nearest < 0, known.argmax(), nearest)]
    return anchors + offsets[:, None] * np.c_[np.cos(angles), np.sin(angles)], True


def _by_graph_distance(graph: csr_array) -> np.ndarray:
    """Pivot MDS (Brandes and Pich 2006), refined by stress majorisation where the network is small."""
    size = graph.shape[0]
    pivots = np.arange(size) if size <= _MOST_FOR_STRESS else np.linspace(0, size - 1, _PIVOTS).astype(int)
    distances = dijkstra(graph, False, pivots, unweighted=True)
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() + 1
    squared = distances**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    _, scales, axes = np.linalg.svd(centred, full_matrices=False)
    points = axes[:2].T * np.sqrt(scales[:2] / 2) + np.random.default_rng(0).normal(0, 0.05, (size, 2))
    if size <= _MOST_FOR_STRESS:
        weights = np.divide(1, squared, out=np.zeros_like(squared), where=squared > 0)
        for _ in range(60):
            pull = weights * distances / (np.hypot(*(axis[:, None] - axis for axis in points.T)) + 1e-9)
            points = ((weights - pull) @ points + pull.sum(axis=1)[:, None] * points) / weights.sum(axis=1)[:, None]
    return points
