"""Which branch exchange to try next: a roulette wheel, weighted by each one's estimated change in cost."""

from collections import Counter
from itertools import islice

import numpy as np

from hpsots.search.flow.split.forest import Forest
from hpsots.search.flow.split.parameters import SelectionParameters
from hpsots.search.flow.split.rerouting import Exchange, Rerouting


class ExchangeSelection:
    """Remembers what it has chosen, and chooses that less often."""

    def __init__(self, rng: np.random.Generator, parameters: SelectionParameters) -> None:
        self._rng = rng
        self._parameters = parameters
        self._tries: Counter[tuple[int, int]] = Counter()  # by the entering and the leaving pipe

    def forget(self) -> None:
        """For a new start, where the same exchanges may have another outcome."""
        self._tries.clear()

    def choose(self, rerouting: Rerouting, forest: Forest) -> Exchange | None:
        """One of a random sample of the forest's exchanges; None if it has no loop to offer."""
        parameters = self._parameters
        loops = (forest.loop(chord) for chord in self._rng.permutation(forest.chords) if chord not in rerouting.idle)
        if rerouting.idle:  # a further exchange helps only if it bears on the first
            loops = (loop for loop in loops if rerouting.touched[loop.pipes].any())
        exchanges = []
        weights = []
        for loop in islice(loops, parameters.loops_sampled):
            places = 1 + self._rng.permutation(len(loop.pipes) - 1)[: parameters.pipes_per_loop]
            estimates = rerouting.estimated_changes(loop, places) * len(forest.chords) / rerouting.cost_scale
            promise = np.exp(np.interp(estimates, parameters.estimates, np.log(parameters.weights)))
            tries = np.array([self._tries[loop.pipes[0], pipe] for pipe in loop.pipes[places]])
            weights.append(promise / (1 + tries) ** parameters.repeat_power)
            exchanges += [(loop, place) for place in places]
        if not exchanges:
            return None
        chances = np.concatenate(weights)
        loop, place = exchanges[self._rng.choice(len(exchanges), p=chances / chances.sum())]
        self._tries[loop.pipes[0], loop.pipes[place]] += 1
        return Exchange(loop, place)
