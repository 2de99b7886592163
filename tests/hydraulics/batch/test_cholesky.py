import numba
import numpy as np
import pytest

from hpsots.hydraulics.batch import cholesky
from hpsots.native.lanes import LANES, lane_array


@numba.njit
def solve(pattern, matrix, right, column):
    cholesky.solve(pattern, matrix, right, column)


def neighbours_in(linked):
    return [set(np.flatnonzero(row).tolist()) - {at} for at, row in enumerate(linked)]


def solutions(matrices, rights):
    """For (lanes, n, n) matrices and (lanes, n) right-hand sides."""
    size = rights.shape[1]
    place, pattern = cholesky.analyse(neighbours_in(matrices[0]), 10**6)
    order = np.argsort(place)
    ordered = matrices[:, order][:, :, order]
    rows, columns = np.nonzero(np.tril(ordered[0]))
    packed, right = lane_array(len(pattern.row_of) + size), lane_array(size)
    packed[cholesky.entry_positions(pattern, rows, columns)] = ordered[:, rows, columns].T
    right[:] = rights[:, order].T
    solve(pattern, packed, right, lane_array(size))
    return right[place].T


@pytest.mark.parametrize(("size", "density"), [(1, 0), (5, 1), (40, 0.08), (120, 0.03)])
def test_each_lane_gets_the_solution_of_its_own_system(size, density):
    rng = np.random.default_rng(size)
    lower = np.tril(rng.random((size, size)) < density, -1) * rng.uniform(-1, 1, (LANES, size, size))
    matrices = lower + lower.transpose(0, 2, 1)
    matrices += np.eye(size) * (np.abs(matrices).sum(axis=2, keepdims=True) + 0.1)
    rights = rng.normal(size=(LANES, size))
    expected = np.linalg.solve(matrices, rights[..., None])[..., 0]
    assert solutions(matrices, rights) == pytest.approx(expected, rel=1e-4, abs=1e-5)


def test_a_pivot_lost_to_rounding_gives_a_finite_step():
    assert np.isfinite(solutions(np.full((LANES, 2, 2), 1e4), np.tile([1.0, 2.0], (LANES, 1)))).all()


def test_a_star_is_ordered_so_that_nothing_fills_in_and_a_large_factor_is_declined():
    star = np.zeros((30, 30), bool)
    star[0] = star[:, 0] = True
    assert len(cholesky.analyse(neighbours_in(star), 29)[1].row_of) == 29
    assert cholesky.analyse(neighbours_in(star), 28) is None
