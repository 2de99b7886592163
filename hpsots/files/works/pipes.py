"""Write split pipes and reducers into a model. Each adds a junction, whose mark names the pipe that it lies in."""

from collections.abc import Mapping, Sequence

import numpy as np

from hpsots.files.inp.lines import FIELD, Line, quoted
from hpsots.files.inp.marks import Mark, write_mark
from hpsots.files.works.draft import ModelDraft, field
from hpsots.model.assets.reducers import REDUCER, Reducer
from hpsots.model.network import LEAST_PIPE_MM, new_id

SPLIT = "split"
_LENGTH, _DIAMETER, _MINOR_LOSS = 3, 4, 6  # fields of a row in [PIPES]
_VALVE_BORE_MM = 150.0  # beside a pipe that has no size yet. With no minor loss, it has no effect
_DRAWN_SHARE = 0.08  # of a pipe's route, which a reducer takes up on the map


class PipeWorks:
    """PipeWorks cut pipes. The piece at the From node keeps the pipe's ID, with its status, controls and tag."""

    def __init__(self, draft: ModelDraft) -> None:
        self._draft = draft
        self._network = network = draft.network
        self._position = {name: at for at, name in enumerate(network.pipe_ids)}
        self._ground_m = network.ground_m
        self._vertices: dict[str, list[Line]] = {}
        for line in draft.text.rows("VERTICES"):
            self._vertices.setdefault(line.fields[0], []).append(line)

    def write(self, lengths_m: Mapping[str, float], reducers: Sequence[Reducer]) -> None:
        """Cut a piece of this length off the To end of each of these pipes, and then put in the reducers."""
        last_rows = {pipe: self._split(pipe, length) for pipe, length in lengths_m.items()}
        for reducer in reducers:
            row = self._draft.links[reducer.pipe]
            self._reduce(reducer, last_rows.get(reducer.pipe, row) if reducer.end else row)

    def _split(self, name: str, length_m: float) -> Line:
        """Return the new piece's row. The ground is taken to be straight, and minor losses are shared by length."""
        draft, pipe, row = self._draft, self._position[name], self._draft.links[name]
        share = length_m / self._network.lengths_m[pipe]
        first, last = self._ends_m(pipe)
        joint, passed = self._add_junction(name, SPLIT, last + share * (first - last), 1 - share)
        fields = FIELD.findall(row.data)
        length, minor_loss = length_m / draft.units.length, self._network.minor_losses[pipe]
        piece = new_id(name, "_b", draft.link_ids)
        added = draft.add("PIPES", piece, joint, fields[2], length, *fields[_DIAMETER:_MINOR_LOSS], share * minor_loss)
        row.replace_field(2, joint)
        row.replace_field(_LENGTH, field((row.value(_LENGTH) or 0) - length))
        if minor_loss:
            row.replace_field(_MINOR_LOSS, field((1 - share) * minor_loss))
        for line in self._vertices.get(name, [])[passed:]:
            line.replace_field(0, piece)
        if tag := self._network.link_tags.get(name):
            draft.add("TAGS", "LINK", piece, quoted(tag))
        for line in draft.text.rows("REACTIONS", "LEAKAGE"):
            at = int(line.section == "REACTIONS")
            if line.field(at) == name and len(line.fields) == 3 and not line.says(0, "TANK"):
                draft.add(line.section, *line.fields[:at], piece, *line.fields[at + 1 :])
        return added

    def _ends_m(self, pipe: int) -> np.ndarray:
        """Return the ground at a pipe's ends. At a reservoir or a tank it is taken as no higher than at the other."""
        nodes = self._network.link_nodes[pipe]
        ground = self._ground_m[nodes]
        return np.where(nodes < self._network.junction_count, ground, ground.min())

    def _reduce(self, reducer: Reducer, row: Line) -> None:
        draft, pipe = self._draft, self._position[reducer.pipe]
        node = self._network.link_nodes[pipe, reducer.end]
        along = 1 - _DRAWN_SHARE if reducer.end else _DRAWN_SHARE
        outlet, _ = self._add_junction(reducer.pipe, REDUCER, self._ground_m[node], along)
        is_sized = self._network.diameters_mm[pipe] >= LEAST_PIPE_MM
        bore = self._network.in_file_units(np.array(_VALVE_BORE_MM), np.ones(1))[0].round()
        draft.add(
            "VALVES",
            new_id(reducer.pipe, "_prv", draft.link_ids),
            quoted(self._network.node_ids[node]),
            outlet,
            row.fields[_DIAMETER] if is_sized else float(bore),
            "PRV",
            reducer.setting_m / draft.units.pressure,
            0,
        )
        row.replace_field(1 + reducer.end, outlet)

    def _add_junction(self, pipe: str, purpose: str, elevation_m: float, share: float) -> tuple[str, int]:
        """Add a junction at this share of a pipe's route. Return its ID, and the number of vertices before it."""
        draft, network = self._draft, self._network
        name = new_id(pipe, "_split" if purpose == SPLIT else "_prv", draft.node_ids)
        elevation = elevation_m / draft.units.length
        row = draft.add("JUNCTIONS", name, round(elevation, 3) if purpose == SPLIT else elevation, 0)
        write_mark(row, Mark(purpose, beside=pipe))
        start, end = network.coordinates[network.link_nodes[self._position[pipe]]]
        route = np.vstack([start, *network.vertices.get(pipe, ()), end])
        if np.isnan(route).any():
            return name, 0
        distances = np.r_[0, np.cumsum(np.hypot(*np.diff(route, axis=0).T))]
        along = share * distances[-1]
        draft.add("COORDINATES", name, *(float(np.interp(along, distances, values)) for values in route.T))
        return name, int(np.sum(distances[1:-1] < along))
