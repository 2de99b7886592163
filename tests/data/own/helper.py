import numpy as np


def largest(problem, rows):
    return np.full((rows, problem.pipe_count), len(problem.catalog) - 1)
